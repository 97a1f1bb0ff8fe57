"""Black and white levels, and where a sensor really clips when that is below the level that its file states.

Left alone, such highlights pass for valid colour, and the white-balance gains turn them magenta.
"""

from dataclasses import replace

import numpy as np

from isp.frame import RawFrame
from stages.arrays import Array

_SAMPLED_PIXELS = 250_000
# As shares of the stated range: the lowest believable ceiling, and how much a ceiling varies between pixels.
_LOWEST_CEILING = 0.75
_SPREAD = 0.02
_FEWEST_CLIPPED = 8
_PILE_UP = 4


def plain_levels(levels: Array) -> float | list[float]:
    """One number where all are equal, else a flat list."""
    return float(levels.max()) if np.ptp(levels) == 0 else levels.ravel().tolist()


def with_true_white(frame: RawFrame) -> RawFrame:
    """``frame``, with a lower white level if two colours pile up against the same ceiling beneath it.

    A bright surface piles up too, but at a different level in each colour, since sensors are not balanced.
    """
    colors, period = frame.layout.colors, frame.layout.period
    step = period * max(round((frame.width * frame.height / _SAMPLED_PIXELS) ** 0.5), 1)
    planes = np.atleast_3d(frame.mosaic)
    sites = [planes[y::step, x::step, plane].ravel() for plane, y, x in np.ndindex(colors.shape)]
    black, white = frame.black_cell.max(), frame.white_cell.min()
    lowest, spread = black + _LOWEST_CEILING * (white - black), _SPREAD * (white - black)
    bright = [site[site > lowest] for site in sites]
    ceilings = sorted(
        ceiling
        for color in np.unique(colors)
        if (ceiling := _ceiling(np.concatenate([bright[i] for i in np.flatnonzero(colors == color)]), spread))
    )
    if len(ceilings) < 2 or ceilings[1] - ceilings[0] > spread or ceilings[0] >= white - spread / 4:
        return frame
    return replace(frame, white_level=ceilings[0])


def _ceiling(values: Array, spread: float) -> int | None:
    """The foot of the pile at the top of a colour's histogram, if there is one."""
    if values.size < _FEWEST_CLIPPED:
        return None
    # A few hot pixels may lie above the ceiling.
    top = np.sort(values)[-_FEWEST_CLIPPED // 2]
    pile = values[values > top - spread]
    beneath = np.count_nonzero(values > top - 2 * spread) - pile.size
    if pile.size < max(_FEWEST_CLIPPED, _PILE_UP * beneath):
        return None
    return int(np.sort(pile)[pile.size // 5])
