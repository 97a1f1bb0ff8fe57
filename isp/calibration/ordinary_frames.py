"""Learning a sensor from frames of any scenes, without a chart or labels."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from isp.base.errors import blaming
from isp.base.jobs.phases import Workers
from isp.calibration.result import Calibration
from isp.calibration.sources import check_one_camera
from isp.datasets.frames import fingerprint, load_frame
from isp.datasets.labelled import LabelledImage
from isp.fitting.locus import learn_locus
from isp.fitting.samples import Sample, corrected_frame, thumbnail_of
from isp.raw.sample_statistics import likely_black
from isp.tuning.black import black_shares
from isp.tuning.file import Tuning
from isp.tuning.white_curve import banks_of
from stages.arrays import Floats
from stages.core.layout import LINEAR, MONOCHROME

# A frame's darkest parts lie above black unless it has shadows, so the lowest few are believed.
_BLACK_PERCENTILE = 10


def learn_sensor(images: Sequence[LabelledImage], base: Tuning, workers: Workers) -> Calibration:
    """``base``, with a black level if it needs one, and its white balance placed on the sensor's locus."""
    notes = []
    if base.black is None:
        guesses = [
            each for each in workers.during(0, 0.3).map_chunks(_black_guess, images) if each is not None
        ]
        if guesses:
            base = replace(base, black=np.percentile(guesses, _BLACK_PERCENTILE, axis=0, method="lower"))
            notes.append("The black level is judged from the frames' shadows. --dark measures it.")
    samples = workers.during(0.3, 1).map_chunks(partial(_sample, base), images)
    colored = [sample for sample in samples if sample is not None]
    if not colored:
        return Calibration(
            base, images, notes=[*notes, "The sensor is monochrome, so it has no whites to learn."]
        )
    images = [sample.image for sample in colored]
    check_one_camera(images)
    base = replace(base, camera=images[0].camera or base.camera)
    if not base.profile.assumed or all(image.profile for image in images):
        known = "The camera's colour matrices or white curve already say where its whites lie, and are kept."
        return Calibration(base, images, notes=[*notes, known])
    with blaming(images[0].origin or images[0].path):
        locus = learn_locus([sample.thumbnail for sample in colored], base)
    if not locus.is_found:
        unsure = f"{locus.frames} frames cannot tell the sensor's whites from typical ones. Give about 30."
        return Calibration(base, images, notes=[*notes, unsure])
    seen = np.union1d(np.array([sample.fingerprint for sample in colored], np.uint64), base.fingerprints)
    notes.append(
        f"The sensor's whites are placed from {locus.frames} of {len(samples)} frames, to within about "
        f"{locus.tint_spread:.3f} in tint and {locus.mired_spread:.0f} mired. Its colours need a chart."
    )
    tuning = replace(base, profile=locus.profile, awb=locus.awb, is_generic=False, fingerprints=seen)
    if base.matrices:  # a bank goes by gains, which have moved with the whites
        tuning = replace(tuning, banks=banks_of(base.matrices, locus.profile))
    return Calibration(tuning, images, notes=notes)


def _black_guess(image: LabelledImage) -> Floats | None:
    frame = load_frame(image)
    if frame.pattern == LINEAR or frame.states_black or frame.black_cell.any():
        return None
    level = likely_black(frame.mosaic, frame.layout.period, frame.white_cell.max())
    return black_shares(np.full(frame.black_cell.shape, level), frame)


def _sample(base: Tuning, image: LabelledImage) -> Sample | None:
    frame = corrected_frame(image, base)
    if frame.pattern == MONOCHROME:
        return None
    with blaming(image.origin or image.path):
        named = replace(image, camera=frame.camera, profile=frame.profile)
        return Sample(named, thumbnail_of(frame), fingerprint(frame))
