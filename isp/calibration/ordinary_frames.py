"""Learning a sensor from frames of any scenes, without a chart or labels."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from isp.base.errors import IspError, blaming, warn
from isp.base.jobs.phases import Workers
from isp.base.text import counted, listed
from isp.calibration.result import Calibration
from isp.calibration.screening import has_shadows, is_dark, without_repeats
from isp.calibration.sources import check_one_camera
from isp.datasets.frames import fingerprint, load_frame
from isp.datasets.labelled import LabelledImage
from isp.fitting.locus import ENOUGH_FRAMES, learn_locus
from isp.fitting.samples import Sample, corrected_frame, thumbnail_of
from isp.raw.sample_statistics import likely_black
from isp.tuning.black import black_shares, has_black
from isp.tuning.file import Tuning
from isp.tuning.white_curve import banks_of
from stages.arrays import Floats
from stages.core.layout import LINEAR, MONOCHROME

# A frame's darkest parts lie above black unless it has shadows, so the lowest few are believed.
_BLACK_PERCENTILE = 10
_MORE_FRAMES = "So few frames may mislead. Give about 30, of different scenes and lights."


def learn_sensor(images: Sequence[LabelledImage], base: Tuning, workers: Workers) -> Calibration:
    """``base``, with a black level if it needs one, and its white balance placed on the sensor's locus."""
    notes = []
    black = _black_from_shadows(images, workers.during(0, 0.3)) if base.black is None else None
    if black is not None:
        base = replace(base, black=black)
        notes.append("The black level is judged from the frames' shadows. --dark measures it.")
    seen_in = workers.during(0.3, 1).map_chunks(partial(_sample, base), images)
    _check_for_dark([image for image, (dark, _) in zip(images, seen_in, strict=True) if dark], len(images))
    samples = [sample for _, sample in seen_in if sample is not None]
    if not samples:
        return Calibration(
            base, images, notes=[*notes, "The sensor is monochrome, so it has no whites to learn."]
        )
    total, images = counted(len(images), "frame"), [sample.image for sample in samples]
    check_one_camera(images)
    base = replace(base, camera=images[0].camera or base.camera)
    if not base.profile.assumed or all(image.profile for image in images):
        known = "The camera's colour matrices or white curve already say where its whites lie, and are kept."
        return Calibration(base, images, notes=[*notes, known])
    views = without_repeats(samples)
    if len(views) < len(samples):
        notes.append(f"Frames that repeat another were not counted: {len(samples) - len(views)}.")
    with blaming(images[0].origin or images[0].path):
        locus = learn_locus([sample.thumbnail for sample in views], base)
    if not locus.is_found:
        unsure = f"The sensor's whites cannot be told from typical ones by {locus.frames} of {total}."
        return Calibration(base, images, notes=[*notes, unsure, _MORE_FRAMES])
    seen = np.union1d(np.array([sample.fingerprint for sample in samples], np.uint64), base.fingerprints)
    notes.append(
        f"The sensor's whites are placed from {locus.frames} of {total}, to within about "
        f"{locus.tint_spread:.3f} in tint and {locus.mired_spread:.0f} mired. Its colours need a chart."
    )
    if locus.frames < ENOUGH_FRAMES:
        notes.append(_MORE_FRAMES)
    tuning = replace(base, profile=locus.profile, awb=locus.awb, is_generic=False, fingerprints=seen)
    if base.matrices:  # a bank goes by gains, which have moved with the whites
        tuning = replace(tuning, banks=banks_of(base.matrices, locus.profile))
    return Calibration(tuning, images, notes=notes)


def _black_from_shadows(images: Sequence[LabelledImage], workers: Workers) -> Floats | None:
    """None if the frames need no guess."""
    guesses = [each for each in workers.map_chunks(_black_guess, images) if each is not None]
    if not guesses:
        return None
    levels, shadowed = zip(*guesses, strict=True)
    if 100 * sum(shadowed) <= _BLACK_PERCENTILE * (len(guesses) - 1):
        raise IspError(
            f"{images[0].origin or images[0].path}: too few of the frames have shadows that show the black "
            "level. Give --dark or --black. Shots of a uniform field belong to --flat-field."
        )
    return np.asarray(np.percentile(levels, _BLACK_PERCENTILE, axis=0, method="lower"))


def _black_guess(image: LabelledImage) -> tuple[Floats, bool] | None:
    """The level, and whether the frame is dark enough to show it."""
    frame = load_frame(image)
    if frame.pattern == LINEAR or has_black(frame):
        return None
    level = likely_black(frame.mosaic, frame.layout.period, frame.white_cell.max())
    return black_shares(np.full(frame.black_cell.shape, level), frame), has_shadows(frame)


def _sample(base: Tuning, image: LabelledImage) -> tuple[bool, Sample | None]:
    """Whether the frame is dark, and its sample if it shows any colour."""
    frame = corrected_frame(image, base)
    if (dark := is_dark(frame)) or frame.pattern == MONOCHROME:
        return dark, None
    with blaming(image.origin or image.path):
        named = replace(image, camera=frame.camera, profile=frame.profile)
        return False, Sample(named, thumbnail_of(frame), fingerprint(frame))


def _check_for_dark(dark: Sequence[LabelledImage], total: int) -> None:
    if not dark:
        return
    names = listed(image.name for image in dark)
    remedy = "Shots with the lens covered belong to --dark."
    if len(dark) == total:
        raise IspError(f"{names}: there is only noise, and no scene. {remedy}")
    warn(f"{names}: left out, since there is only noise, and no scene. {remedy}")
