"""Evening out colour noise that is too coarse for the blocks of cosines.

The mosaic is reduced to one colour for each block of 8×8 pixels. A block's colour moves to the mean of those
among its 5×5 neighbours that noise alone could have set apart from it, so it never moves farther than noise.
"""

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lane_maths import dropped, quotient, root, within
from fixedpoint.lanes import assume_distinct_arrays, number
from stages.arrays import Array, Codes
from stages.core.arithmetic import Rule, finish, wide
from stages.core.roots import MOST_LIGHT, Workspace
from stages.pixel.denoise.variance import Noise, variance_at

SIDE, REACH = 8, 32
_RADIUS = 2
_MOST_SHIFT = 1 << 22
_SLOPE = 40960
"""A neighbour counts fully up to 3.2 deviations from a block's colour, and not at all from 6.4."""
_WINDOW, MARGIN = 2 * _RADIUS + 1, _RADIUS + 1


@kernel
def _block_means(source: Array, top: int, lift: int, rule: Rule, line: Array, means: Array) -> None:
    """The mean light at each position of the cell."""
    for row in range(2 * means.shape[1]):
        block, parity = row >> 1, row & 1
        y, even, odd = top + SIDE * block + parity, means[2 * parity, block], means[2 * parity + 1, block]
        a, b, c, d = source[y, SIDE:], source[y + 2, SIDE:], source[y + 4, SIDE:], source[y + 6, SIDE:]
        for x in range(len(line)):
            line[x] = number(dropped((wide(a[x], rule) + b[x] + c[x] + d[x]) * lift, 4))
        for x in range(len(even)):
            even[x] = number(wide(line[8 * x], rule) + line[8 * x + 2] + line[8 * x + 4] + line[8 * x + 6])
            odd[x] = number(wide(line[8 * x + 1], rule) + line[8 * x + 3] + line[8 * x + 5] + line[8 * x + 7])


@kernel
def _spread(shifts: Array, rule: Rule, lines: Array) -> None:
    """Interpolate along the rows, in sixteenths. ``lines`` start at the centre of the first block."""
    for row in range(2 * len(lines)):
        block, parity = row >> 1, row & 1
        line = lines[block, parity]
        for phase in range(SIDE):
            own = shifts[2 * parity + (phase & 1), block]
            for x in range(len(own) - 1):
                line[SIDE * x + phase] = number(
                    wide(own[x], rule) * (15 - 2 * phase) + wide(own[x + 1], rule) * (2 * phase + 1)
                )


@kernel
def _shift(
    source: Array, top: int, lines: Array, lift: int, lanes: Rule, rule: Rule, out: Array, saturations: Array
) -> None:
    """Interpolate down the columns, and add."""
    for y in range(len(out)):
        block, phase = (y + top + SIDE // 2) >> 3, 2 * ((y + top + SIDE // 2) & 7) + 1
        above, below = lines[block, y & 1, SIDE // 2 :], lines[block + 1, y & 1, SIDE // 2 :]
        samples, shifted, count = source[y + REACH, REACH:], out[y], np.int32(0)
        for x in range(len(shifted)):
            shift = dropped(wide(above[x], lanes) * (16 - phase) + wide(below[x], lanes) * phase, 8)
            shifted[x], clipped = finish(wide(wide(samples[x], lanes) * lift + shift, rule), rule)
            count = np.int32(count + clipped)
        saturations[y] += count


@kernel
def _average(colors: Array, slopes: Array, rule: Rule, to_red: Array, to_blue: Array, weights: Array) -> None:
    """Add up each inner block's weighted steps toward its neighbours."""
    assume_distinct_arrays()
    for y in range(len(weights)):
        for tap in range(_WINDOW * _WINDOW):
            row, column = y + tap // _WINDOW, tap % _WINDOW
            reds, blues, greens = colors[0, row, column:], colors[1, row, column:], colors[2, row, column:]
            for x in range(weights.shape[1]):
                red = wide(reds[x], rule) - colors[0, y + _RADIUS, x + _RADIUS]
                blue = wide(blues[x], rule) - colors[1, y + _RADIUS, x + _RADIUS]
                green = wide(greens[x], rule) - colors[2, y + _RADIUS, x + _RADIUS]
                distance = (
                    abs(red) * slopes[0, y, x] + abs(blue) * slopes[1, y, x] + abs(green) * slopes[2, y, x]
                )
                weight = within(512 - dropped(distance, 7), 0, 256)
                to_red[y, x] = number(weight * red + to_red[y, x])
                to_blue[y, x] = number(weight * blue + to_blue[y, x])
                weights[y, x] = number(weight + weights[y, x])


def _moves(levels: Array, variances: Array, space: Workspace) -> Array:
    """How far the roots of red, green and blue should move in each inner block, in sixteenths."""
    red, green, blue = levels
    colors = np.array([red - green, blue - green, green])
    inner = np.s_[:, _RADIUS:-_RADIUS, _RADIUS:-_RADIUS]
    # Four deviations of a difference of two means of 16 samples, of which green has twice as many.
    tolerances = root(variances[inner][[0, 2, 1]] + dropped(variances[inner][1], 1) + 4)
    slopes = quotient(space.numbers(np.full(tolerances.shape, _SLOPE)), tolerances)
    totals = np.zeros(slopes.shape, slopes.dtype)
    _average(colors, np.ascontiguousarray(slopes), space.lanes, *totals)
    to_red, to_blue = quotient(16 * totals[:2], totals[2])
    to_green = -dropped(to_red + to_blue, 2)  # So that a cell's brightness stays.
    return np.array([to_red + to_green, to_green, to_blue + to_green])


def remove_blotches(
    source: Array, top: int, colors: Codes, noise: Noise, space: Workspace, out: Array, saturations: Array
) -> None:
    """Treat a Bayer strip whose first row is ``top``. Blocks are anchored to the frame."""
    height, width = out.shape
    rows, columns = -(-(height + top % SIDE) // SIDE) + 2 * MARGIN, -(-width // SIDE) + 2 * MARGIN
    means, line = space.array("means", 4, rows, columns), space.array("line", SIDE * columns)
    _block_means(source, REACH - MARGIN * SIDE - top % SIDE, space.lift, space.lanes, line, means)
    red, first_green, second_green, blue = np.argsort(colors.ravel(), kind="stable")
    light = np.array([means[red], dropped(means[first_green] + means[second_green], 1), means[blue]])
    levels, black = root(within(light + noise.toe, 0, MOST_LIGHT)), root(noise.toe)
    expected = noise.variances[noise.nodes[top // SIDE :][:rows], :, :, :columns].transpose(1, 2, 0, 3)
    variances = variance_at(np.maximum(levels, black), black, *expected[:, [red, first_green, blue]])
    moves = _moves(levels, variances, space)
    shifts = dropped(moves * levels[:, _RADIUS:-_RADIUS, _RADIUS:-_RADIUS], 3)
    lines = space.array("lines", rows - 2 * _RADIUS, 2, SIDE * columns)
    _spread(
        np.ascontiguousarray(within(shifts, -_MOST_SHIFT, _MOST_SHIFT)[colors.ravel()]), space.lanes, lines
    )
    _shift(source, top % SIDE, lines, space.lift, space.lanes, space.finishing, out, saturations)
