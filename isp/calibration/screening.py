"""Telling which of a user's ordinary frames show a scene, and which show the black level."""

from collections.abc import Sequence

import numpy as np

from isp.fitting.samples import Sample
from isp.frame import RawFrame
from isp.raw.sample_statistics import HIGHEST_PEDESTAL, darkest, sampled_blocks
from stages.arrays import Floats
from stages.core.layout import LINEAR

# As shares of full scale: how far the colours of a shadow may differ, and the parts of a dark frame.
_MOST_COLOR_IN_SHADOW, _MOST_UNEVEN = 0.02, 0.005
# In deviations of a pixel. The means of blocks of pure noise span half of one, and row noise adds more.
_MOST_STRUCTURE = 2.5
# Thumbnails that differ by less than this share of their mean are one view under one light.
_SAME_VIEW = 0.03


def is_dark(frame: RawFrame) -> bool:
    """Whether a mosaic shows only noise about one low level, as with the lens covered."""
    if frame.pattern == LINEAR:
        return False
    blocks = sampled_blocks(frame.mosaic, frame.layout.period, 4096) / frame.white_cell.max()
    means = blocks.mean(axis=2)
    levels = np.median(means, axis=0)
    if levels.max() > HIGHEST_PEDESTAL or np.ptp(levels) > _MOST_UNEVEN:
        return False
    # A night scene may be black but for a few lights, while a hot pixel raises only one colour of a block.
    if (means - levels).min(axis=1).max() > _MOST_COLOR_IN_SHADOW:
        return False
    low, high = np.percentile(means.mean(axis=1), [2, 98])
    return bool(high - low <= _MOST_STRUCTURE * np.median(blocks.std(axis=2)))


def has_shadows(frame: RawFrame) -> bool:
    """Whether a mosaic's darkest parts are near black, where every colour reads the same."""
    floors = darkest(sampled_blocks(frame.mosaic, frame.layout.period, 16384)) / frame.white_cell.max()
    return bool(floors.min() < HIGHEST_PEDESTAL and np.ptp(floors) < _MOST_COLOR_IN_SHADOW)


def without_repeats(samples: Sequence[Sample]) -> list[Sample]:
    """The first of each group of copies, or of shots that differ only in noise or exposure."""
    kept: list[Sample] = []
    views: dict[tuple[int, ...], list[Floats]] = {}
    for sample in samples:
        view = sample.thumbnail.real()[:, ::4, ::4]
        view = view / (view.mean() or 1)
        earlier = views.setdefault(view.shape, [])
        if not earlier or np.abs(earlier - view).mean(axis=(1, 2, 3)).min() > _SAME_VIEW:
            earlier.append(view)
            kept.append(sample)
    return kept
