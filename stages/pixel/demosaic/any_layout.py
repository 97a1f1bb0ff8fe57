"""A simple demosaic for layouts other than Bayer: the weighted mean of each colour's nearest samples."""

from functools import cache

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.maths import divide
from stages.arrays import Array, Codes
from stages.core.arithmetic import Rule, finish, wide
from stages.core.layout import MONOCHROME, Layout

FRACTION_BITS = 8


@cache
def neighbor_taps(layout: Layout) -> Codes:
    """(dy, dx, weight) for each colour, cell row, cell column and tap. The weights sum to one."""
    period, cell = layout.period, layout.colors[0]
    offsets = np.mgrid[-period : period + 1, -period : period + 1].reshape(2, -1).T
    distance = (offsets**2).sum(axis=1)
    taps = np.zeros((3, period, period, 8, 3), np.int64)
    for color, y, x in np.ndindex(3, period, period):
        found = cell[(y + offsets[:, 0]) % period, (x + offsets[:, 1]) % period]
        matches = np.flatnonzero((found == color) | (layout.pattern == MONOCHROME))
        matches = matches[np.argsort(distance[matches], kind="stable")]
        matches = matches[distance[matches] <= 4 * distance[matches[0]]][:8]
        closeness = 4096 // np.maximum(distance[matches], 1)
        weights = divide(closeness << FRACTION_BITS, int(closeness.sum()))
        weights[0] += (1 << FRACTION_BITS) - weights.sum()
        taps[color, y, x, : len(matches)] = np.column_stack([offsets[matches], weights])
    return taps


@kernel
def interpolate_neighbors(source: Array, taps: Codes, rule: Rule, out: Array, saturations: Array) -> None:
    _, rows, width = out.shape
    period, margin = taps.shape[1], (source.shape[2] - width) // 2
    for y in range(rows):
        count = 0
        for color in range(3):
            for phase in range(period):
                site = taps[color, y % period, phase]
                for x in range(phase, width, period):
                    total = wide(0, rule)
                    for tap in range(len(site)):
                        if site[tap, 2] == 0:
                            break
                        sample = source[0, y + margin + site[tap, 0], x + margin + site[tap, 1]]
                        total = total + wide(sample, rule) * site[tap, 2]
                    out[color, y, x], clipped = finish(total, rule)
                    count += clipped
        saturations[y] = count
