"""Showing a generic fit each image as some other camera might have seen it."""

from dataclasses import replace

import numpy as np

from isp.fitting.awb.samples import AwbSample
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.space import CommonSpace, chroma_from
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
_COARSE_SHARE, _FEWEST_ZONES = 0.25, 32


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


def coarsened(sample: AwbSample, random: np.random.Generator) -> AwbSample:
    """The sample, or now and then the same with half as many zones each way, as many chips have."""
    rows, columns = sample.statistics.valid.shape
    if random.random() >= _COARSE_SHARE or min(rows, columns) <= _FEWEST_ZONES:
        return sample
    return replace(sample, statistics=Zones(columns // 2, rows // 2)(sample.statistics))
