"""Automatic exposure. It reads raw colours, so the white balance chosen cannot move it."""

from math import isqrt
from typing import NamedTuple

import numpy as np

from fixedpoint.maths import divide
from stages.control.statistics import CONTROL, MEAN_BITS, Meter

MIDDLE_GRAY = 10486  # 0.16
_HIGHLIGHT = 58982  # 0.9
_MAX_GAIN = 16


class Reading(NamedTuple):
    """What a meter shows, on a scale of 16 bits, and the gains that follow, as ``CONTROL`` codes."""

    highlight: int
    """The level that 1% of the points exceed."""
    for_mean: int
    """Would bring mean green to middle grey."""
    for_highlights: int
    """Would bring ``highlight`` near white."""
    gain: int
    """A bright scene may pass middle grey, and a dark one may lose highlights, so the two meet part way."""


def read_meter(meter: Meter) -> Reading:
    """The gain has no limits here. A meter that counted nothing asks for no change."""
    count = int(meter.counts.sum())
    if count == 0 or not meter.histogram.any():
        return Reading(0, CONTROL.one, CONTROL.one, CONTROL.one)
    green = int((meter.means * meter.counts).sum()) << (MEAN_BITS - meter.bits)
    highlight = _highlight(meter)
    for_mean = divide(MIDDLE_GRAY * count * CONTROL.one, max(green, count))
    for_highlights = divide(_HIGHLIGHT * CONTROL.one, max(highlight, 1))
    halfway = isqrt(for_mean * for_highlights)
    return Reading(highlight, for_mean, for_highlights, isqrt(halfway * min(for_mean, for_highlights)))


def metered_gain(meter: Meter, least: int = CONTROL.one) -> int:
    """The digital gain: a ``CONTROL`` code of 1 to 16 times ``least``."""
    return max(least, min(read_meter(meter).gain, _MAX_GAIN * least, CONTROL.max_code))


def _highlight(meter: Meter) -> int:
    """The points of a bin are taken to be spread evenly over it."""
    running, width = np.cumsum(meter.histogram), (1 << MEAN_BITS) // len(meter.histogram)
    rank = (int(running[-1]) - 1) * 99 // 100
    place = int(running.searchsorted(rank, side="right"))
    within = int(meter.histogram[place])
    below = int(running[place]) - within
    return place * width + (2 * (rank - below) + 1) * width // (2 * within)
