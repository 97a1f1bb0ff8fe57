"""Finding where a sensor's locus lies from ordinary frames, whose lights nobody measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from isp.fitting.awb.shift import Reliability, likely_shift
from isp.fitting.awb.variation import PLACED_SPREAD, UNPLACED_SPREAD
from isp.fitting.profile import shifted
from isp.tuning.file import Tuning
from stages.color.camera import CameraProfile
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.chain import AutoWhiteBalance
from stages.control.awb.model import AwbModel
from stages.control.awb.placing import unsure
from stages.control.awb.space import CommonSpace, anchors_of
from stages.control.statistics import Statistics

_ESTIMATED = Reliability(blur=(0.1, 0.2), most_lights=2.5)
_ROUNDS = 2
# With fewer frames than this, only a shift of this many standard deviations is acted on.
ENOUGH_FRAMES, _CLEAR_SHIFT = 20, 2.0
# Duv in a stop of common tint, and mired in one of warmth.
_UNITS_PER_STOP = np.array([0.038, 100])


@dataclass(frozen=True, eq=False)
class Locus:
    profile: CameraProfile
    """The prior's matrices, moved onto the locus, and still marked as assumed."""
    awb: AwbModel
    frames: int
    """How many of the frames showed anything."""
    tint_spread: float
    """How far the locus may still be off, as a standard deviation in Duv."""
    mired_spread: float
    is_found: bool = True
    """False if a few frames could not tell the sensor from a typical one, so that nothing has changed."""


def learn_locus(thumbnails: Sequence[Statistics], prior: Tuning) -> Locus:
    """The locus that best explains the lights estimated in these frames, if they are the usual lights."""
    typical = replace(prior.profile, assumed=True)
    space, usual = CommonSpace.of(anchors_of(typical), FLOAT), prior.awb.lights()
    model, profile = replace(prior.awb, anchors=None), typical
    # Estimates lean toward the locus that they assume, so each round starts from the last one's.
    for _ in range(_ROUNDS):
        estimates = map(AutoWhiteBalance(model, profile), thumbnails)
        lights = np.array([each.illuminant for each in estimates if each.confidence > 0])
        if not len(lights):
            raise ValueError("no frame shows anything but black and clipped pixels. Give ordinary scenes.")
        shift = likely_shift(space.chroma(lights), usual, _ESTIMATED)
        profile = shifted(typical, shift.mean)
    if len(lights) < ENOUGH_FRAMES and np.linalg.norm(shift.mean / shift.spread) < _CLEAR_SHIFT:
        tint, mired = _UNITS_PER_STOP * UNPLACED_SPREAD
        return Locus(typical, prior.awb, len(lights), tint, mired, is_found=False)
    # The model was trained with some doubt already. Without anchors it follows the profile, and hedges.
    awb = unsure(model, np.sqrt(np.maximum(np.square(shift.spread) - np.square(PLACED_SPREAD), 0)))
    tint, mired = _UNITS_PER_STOP * shift.spread
    return Locus(profile, awb, len(lights), tint, mired)
