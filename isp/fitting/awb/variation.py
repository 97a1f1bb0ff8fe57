"""Showing a generic fit each image as some other camera might have seen it."""

from dataclasses import replace

import numpy as np

from isp.fitting.awb.samples import AwbSample
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.space import CommonSpace, chroma_from
from stages.control.statistics import Statistics
from stages.control.zones import Zones

PLACED_SPREAD = (0.07, 0.05)
"""Stops of tint and of warmth by which a camera's matrices misplace its lights, as a standard deviation."""
UNPLACED_SPREAD = (0.6, 0.35)
"""The same for a sensor without matrices: about twice what the cameras of the public sets differ by."""
UNPLACED_TINTS = 20
"""The rows of candidate lights that this spread needs."""

# Stops by which sensors differ in how far apart they see colours.
_SATURATION_SPREAD = 0.08
_MOST_DEVIATIONS = 2.2
_FEWEST_ZONES = 32


def misplaced(
    space: CommonSpace, sample: AwbSample, spread: tuple[float, float], random: np.random.Generator
) -> CommonSpace:
    """``space``, stretched about the sample's light and then shifted, both at random."""
    draws = random.normal(size=3).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    light, stretch = (
        space.chroma(np.asarray(sample.illuminant, np.float64)),
        2 ** (_SATURATION_SPREAD * draws[2]),
    )
    offset = light + stretch * (space.offset - light) + chroma_from(draws[:2] * spread)
    return CommonSpace(stretch * space.scale, offset, FLOAT)


def reframed(sample: AwbSample, random: np.random.Generator) -> AwbSample:
    """At random: the sample whole, cropped, or with half as many zones each way, as chips often have."""
    statistics, view = sample.statistics, random.integers(4)
    shape = np.array(statistics.valid.shape)
    if view < 2 or shape.min() <= _FEWEST_ZONES:
        return sample
    if view == 2:
        return replace(sample, statistics=Zones(shape[1] // 2, shape[0] // 2)(statistics))
    size = random.integers(shape * 5 // 8, shape)
    rows, columns = map(slice, start := random.integers(shape - size + 1), start + size)
    cropped = Statistics(statistics.real()[:, rows, columns], statistics.valid[rows, columns])
    return replace(sample, statistics=cropped) if cropped.valid.any() else sample
