"""One window closing in on white. Each frame it keeps to brighter and greyer colours than the last."""

from dataclasses import dataclass, field, replace

import numpy as np

from fixedpoint.rounding import shift_right
from stages.arrays import Codes, unit
from stages.control.awb.chain import WhiteEstimate
from stages.control.near_white import GAIN_BITS, Window
from stages.control.statistics import CONTROL, MEAN_BITS, Statistics
from stages.control.whites import gains_for, shares

SEARCH_FRAMES = 4
"""A search takes one frame with the window open, and then narrows it three times."""
# A window that holds less than one part in this many says nothing.
_RAREST = 512


@dataclass(frozen=True, eq=False)
class Search:
    """Where a search stands after a frame."""

    anchor: WhiteEstimate
    """From the open window."""
    open_count: int
    best: WhiteEstimate
    is_first: bool
    step: int = 0
    """0 once it has ended."""
    window: Window = field(default_factory=Window)
    """For the next frame."""


def search_on(search: Search | None, statistics: Statistics, estimate: WhiteEstimate) -> Search:
    """Take in a frame that was measured through ``search.window``, and the ``estimate`` from its mean."""
    count, mean = int(statistics.counts.sum()), statistics.rgb.reshape(3).astype(np.int64)
    is_usable = count > 0 and bool(mean.any())
    if search is None or search.step == 0:
        search = Search(estimate, count, estimate, is_first=search is None)
    elif is_usable := is_usable and count * _RAREST >= search.open_count:
        # The whole scene keeps half the say, or the window would follow one bright colour away. The
        # correction was fitted to whole scenes, whose means are farther from white, so it counts by half.
        light = shift_right(2 * _light(search.anchor) + _light(estimate) + shares(mean), 2)
        search = replace(search, best=replace(search.anchor, illuminant=unit(light), illuminant_code=light))
    if not is_usable or search.step + 1 == SEARCH_FRAMES:
        return replace(search, step=0, window=Window())
    window = Window(*shift_right(gains_for(_light(search.best)), CONTROL.fraction_bits - GAIN_BITS).tolist())
    luma = int(window.luma_and_chroma(mean << (MEAN_BITS - (statistics.bits or MEAN_BITS)))[0])
    window = window._replace(least_luma=luma, most_chroma=luma >> (search.step + 1))
    return replace(search, step=search.step + 1, window=window)


def _light(estimate: WhiteEstimate) -> Codes:
    return np.asarray(estimate.illuminant_code)
