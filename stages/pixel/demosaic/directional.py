"""A directional demosaic that interpolates colour differences along edges rather than across them.

Green minus the other colour is estimated along rows and along columns (Hamilton and Adams 1997). The two
are blended by how smooth each is nearby (after Pekkucuksen and Altunbasak 2010). The blend comes from
comparisons, so the integer form needs no divider. Nothing is rounded before the end.
"""

from typing import Any

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import assume_distinct_arrays, number
from stages.arrays import Array, Codes
from stages.core.arithmetic import ACCUMULATOR, Rule, finish, wide

REACH = 6
# Differences are in quarters; smoothing, blending and spreading them add two, three and two bits.
FRACTION_BITS = 9
WEIGHT = 4 << FRACTION_BITS


@inline
def _green_phase(colors: Codes, y: int) -> np.int32:
    return np.int32(colors[y & 1, 1] == 1)


@inline
def _curvature(a: Any, b: Any, c: Any, d: Any, e: Any, rule: Rule) -> Any:
    """Four times (the neighbours' colour minus the centre's), from five samples in a line."""
    return 2 * (wide(b, rule) + d - c) - a - e


@kernel
def _differences(source: Array, colors: Codes, rule: Rule, across: Array, along: Array) -> None:
    for y in range(across.shape[0]):
        phase, horizontal, vertical = _green_phase(colors, y), across[y], along[y]
        up2, up, mid, down, down2 = source[y], source[y + 1], source[y + 2], source[y + 3], source[y + 4]
        for x in range(across.shape[1]):
            h = _curvature(mid[x], mid[x + 1], mid[x + 2], mid[x + 3], mid[x + 4], rule)
            v = _curvature(up2[x + 2], up[x + 2], mid[x + 2], down[x + 2], down2[x + 2], rule)
            on_green = np.int32(x & 1) == phase
            horizontal[x] = number(0 - h if on_green else h)
            vertical[x] = number(0 - v if on_green else v)


@inline
def _five(values: Array, x: int, rule: Rule) -> Any:
    return wide(values[x], rule) + values[x + 1] + values[x + 2] + values[x + 3] + values[x + 4]


@inline
def _lead(rough: Any, smooth: Any, rule: Rule) -> Any:
    """By how many eighths, from 0 to 4, the smoother direction outweighs an even blend."""
    slight = wide(8 * rough > 9 * smooth, rule) + wide(2 * rough > 3 * smooth, rule)
    return slight + wide(rough > 2 * smooth, rule) + wide(rough > 4 * smooth, rule)


@kernel
def _blend(across: Array, along: Array, rule: Rule, sums: Array, blended: Array) -> None:
    assume_distinct_arrays()
    rows, width = blended.shape
    rough_x, rough_y = sums[0], sums[1]
    for y in range(rows):
        for x in range(width + 4):
            h = v = wide(0, rule)
            for row in range(1, 6):
                h = h + abs(wide(across[y + row, x], rule) - across[y + row, x + 2])
                v = v + abs(wide(along[y + row - 1, x + 1], rule) - along[y + row + 1, x + 1])
            rough_x[x], rough_y[x] = number(h), number(v)
        line, above, mid, below, result = across[y + 3], along[y + 2], along[y + 3], along[y + 4], blended[y]
        for x in range(width):
            h, v = _five(rough_x, x, rule), _five(rough_y, x, rule)
            share = 4 + _lead(v, h, rule) - _lead(h, v, rule)
            horizontal = 2 * wide(line[x + 3], rule) + line[x + 2] + line[x + 4]
            vertical = 2 * wide(mid[x + 3], rule) + above[x + 3] + below[x + 3]
            result[x] = number(share * horizontal + (8 - share) * vertical)


@kernel
def _assemble(
    source: Array, blended: Array, colors: Codes, rule: Rule, out: Array, saturations: Array
) -> None:
    for y in range(out.shape[1]):
        phase = _green_phase(colors, y)
        row_color = colors[y & 1, 1 - phase]
        own, green, other = out[row_color, y], out[1, y], out[2 - row_color, y]
        samples, up, mid, down = source[y + REACH], blended[y], blended[y + 1], blended[y + 2]
        count = np.int32(0)
        for x in range(out.shape[2]):
            center = wide(samples[x + REACH], rule) * (1 << FRACTION_BITS)
            here = 4 * wide(mid[x + 1], rule)
            beside = 2 * (wide(mid[x], rule) + mid[x + 2])
            stacked = 2 * (wide(up[x + 1], rule) + down[x + 1])
            corners = wide(up[x], rule) + up[x + 2] + down[x] + down[x + 2]
            on_green = np.int32(x & 1) == phase
            level = center if on_green else center + here
            green[x], clipped_green = finish(level, rule)
            own[x], clipped_own = finish(level - (beside if on_green else here), rule)
            other[x], clipped_other = finish(level - (stacked if on_green else corners), rule)
            count = np.int32(count + clipped_green + clipped_own + clipped_other)
        saturations[y] = count


def directional(source: Array, colors: Codes, rule: Rule, out: Array, saturations: Array) -> None:
    _, rows, width = out.shape
    dtype = ACCUMULATOR[type(rule)]
    across, along = np.empty((2, rows + 8, width + 8), dtype)
    blended = np.empty((rows + 2, width + 2), dtype)
    _differences(source[0], colors, rule, across, along)
    _blend(across, along, rule, np.empty((2, width + 6), dtype), blended)
    _assemble(source[0], blended, colors, rule, out, saturations)
