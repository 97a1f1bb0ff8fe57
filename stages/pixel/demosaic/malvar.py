"""Malvar, He and Cutler (2004): bilinear interpolation, corrected by the Laplacian of the centre's colour."""

from typing import Any

from fixedpoint.jit import inline, kernel
from fixedpoint.vectors import LANES, count_true, load_pairs, store_pairs
from stages.arrays import Array, Codes
from stages.core.arithmetic import Rule, finish, wide
from stages.core.setup import Setup
from stages.core.stage import Step

REACH = 2
_FRACTION_BITS = 4
# The largest sum of positive weights in a filter, in sixteenths. The negative ones sum to less.
_WEIGHT = 28


@inline
def _columns(row: Array, x: int, count: int, rule: Rule) -> tuple[Any, ...]:
    """The six samples of a row that a pair of pixels reaches."""
    a, b = load_pairs(row, x, count + 4)
    c, d = load_pairs(row, x + 2, count + 2)
    e, f = load_pairs(row, x + 4, count)
    return wide(a, rule), wide(b, rule), wide(c, rule), wide(d, rule), wide(e, rule), wide(f, rule)


@inline
def _site(
    rows: Any, side: int, on_green: bool, count: int, correction: int | None, rule: Rule, rescale: Rule | None
) -> tuple[Any, ...]:
    """One ``side`` of each pair: its row's colour, green, the other colour, and how many were limited."""
    up2, up, mid, down, down2 = rows
    center = mid[side + 2]
    across, along = mid[side + 1] + mid[side + 3], up[side + 2] + down[side + 2]
    corners = up[side + 1] + up[side + 3] + down[side + 1] + down[side + 3]
    bend_x = 2 * center - mid[side] - mid[side + 4]
    bend_y = 2 * center - up2[side + 2] - down2[side + 2]
    if on_green:
        bend_corners = 4 * center - corners
        first, first_fix = 8 * across, 2 * (bend_corners + bend_x) - bend_y
        second, second_fix = 8 * along, 2 * (bend_corners + bend_y) - bend_x
    else:
        bend = bend_x + bend_y
        first, first_fix = 4 * (across + along), 2 * bend
        second, second_fix = 4 * corners, 2 * bend + bend  # Times 3 would fuse with the next sum.
    if correction is not None:
        first, second = first + first_fix, second + second_fix
    filled, clipped_first = finish(first, rule)
    other, clipped_second = finish(second, rule)
    count = (count + 1 - side) >> 1
    limited = count_true(clipped_first, count) + count_true(clipped_second, count)
    if rescale is not None:
        center, clipped = finish(16 * center, rescale)
        limited += count_true(clipped, count)
    return (filled, center, other, limited) if on_green else (center, filled, other, limited)


@inline
def _pairs(source: Array, green_first: bool, how: Any, out: Any, y: int, x: int, count: int) -> int:
    """Fill ``count`` pixels of the three rows ``out``. Gives the number of samples that were limited."""
    correction, rule, rescale = how
    rows = (
        _columns(source[0, y], x, count, rule),
        _columns(source[0, y + 1], x, count, rule),
        _columns(source[0, y + 2], x, count, rule),
        _columns(source[0, y + 3], x, count, rule),
        _columns(source[0, y + 4], x, count, rule),
    )
    even = _site(rows, 0, green_first, count, correction, rule, rescale)
    odd = _site(rows, 1, not green_first, count, correction, rule, rescale)
    store_pairs(out[0], x, count, even[0], odd[0])
    store_pairs(out[1], x, count, even[1], odd[1])
    store_pairs(out[2], x, count, even[2], odd[2])
    limited: int = even[3] + odd[3]
    return limited


@kernel
def _malvar(
    source: Array,
    colors: Codes,
    correction: int | None,
    rule: Rule,
    rescale: Rule | None,
    out: Array,
    saturations: Array,
) -> None:
    how, rest = (correction, rule, rescale), out.shape[2] % (2 * LANES)
    whole = out.shape[2] - rest
    for y in range(out.shape[1]):
        green_first = colors[y & 1, 0] == 1
        color, limited = colors[y & 1, int(green_first)], 0
        lines = out[color, y], out[1, y], out[2 - color, y]
        # A loop for each kind of row, in which each kind of site computes only its own filters.
        if green_first:
            for x in range(0, whole, 2 * LANES):
                limited += _pairs(source, True, how, lines, y, x, 2 * LANES)
        else:
            for x in range(0, whole, 2 * LANES):
                limited += _pairs(source, False, how, lines, y, x, 2 * LANES)
        if rest:
            limited += _pairs(source, green_first, how, lines, y, whole, rest)
        saturations[y] = limited


def malvar_step(setup: Setup, *, corrected: bool) -> Step:
    """Demosaic a Bayer mosaic. Without the correction, that is plain bilinear interpolation."""
    colors, rule = setup.input.layout.colors[0], setup.rule(_FRACTION_BITS, _WEIGHT)
    # A None takes its work out of the kernel when that is compiled.
    correction = True if corrected else None
    rescale = rule if setup.fixed and setup.output.bits != setup.input.bits else None
    return Step(
        lambda strip: _malvar(strip.source, colors, correction, rule, rescale, strip.out, strip.saturations)
    )
