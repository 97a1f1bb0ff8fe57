"""Finding where a sensor's locus lies from ordinary frames, whose lights nobody measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter

from isp.fitting.awb.shift import Reliability, likely_shift
from isp.fitting.awb.variation import PLACED_SPREAD
from isp.fitting.profile import shifted
from isp.tuning.file import Tuning
from stages.arrays import Floats
from stages.color.camera import CameraProfile
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.chain import AutoWhiteBalance
from stages.control.awb.chroma_filter import ChromaFilter
from stages.control.awb.histograms import BINS_PER_STOP
from stages.control.awb.model import AwbModel
from stages.control.awb.placing import placed
from stages.control.awb.space import CommonSpace, anchors_of
from stages.control.statistics import Statistics

_ESTIMATED = Reliability(blur=(0.1, 0.2), most_lights=2.5)
_ROUNDS = 2
# What a stop of common tint and of common warmth come to.
_DUV_PER_STOP, _MIRED_PER_STOP = 0.038, 100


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
    tint, warmth = shift.spread
    awb = placed(prior.awb, anchors_of(profile))
    awb = replace(
        awb,
        chroma_filter=_unsure(awb.chroma_filter, shift.spread),
        ratio_filter=awb.ratio_filter and _unsure(awb.ratio_filter, shift.spread),
    )
    return Locus(profile, awb, len(lights), tint * _DUV_PER_STOP, warmth * _MIRED_PER_STOP)


def _unsure(fitted: ChromaFilter, spread: Floats) -> ChromaFilter:
    """The filter with its likely lights blurred by whatever doubt it was not trained with."""
    bins = np.sqrt(np.maximum(spread**2 - np.square(PLACED_SPREAD), 0)) * BINS_PER_STOP
    bias = np.log2(gaussian_filter(np.exp2(fitted.bias), bins, mode="nearest"))
    # As a file stores it, so that a saved tuning answers exactly as this one does.
    return replace(fitted, bias=bias.astype(np.float16).astype(np.float64))
