"""Malvar, He and Cutler (2004): bilinear interpolation, corrected by the Laplacian of the centre's colour."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import assume_distinct_arrays
from fixedpoint.vectors import LANES, count_true, load_pairs, store_pairs
from stages.arrays import Array, Codes
from stages.core.arithmetic import Rule, finish, wide
from stages.core.lookup import entries_for
from stages.core.matrices import MatrixStep, transformed
from stages.core.setup import Setup
from stages.core.stage import Step, Strip

REACH = 2
_FRACTION_BITS = 4
# The largest sum of positive weights in a filter, in sixteenths. The negative ones sum to less.
_WEIGHT = 28
_STEP = 2 * LANES


@inline
def _columns(row: Array, x: int, count: int, rule: Rule) -> tuple[Any, ...]:
    """The six samples of a row that a pair of pixels reaches."""
    a, b = load_pairs(row, x, count + 4)
    c, d = load_pairs(row, x + 2, count + 2)
    e, f = load_pairs(row, x + 4, count)
    return wide(a, rule), wide(b, rule), wide(c, rule), wide(d, rule), wide(e, rule), wide(f, rule)


@inline
def _site(
    rows: Any,
    side: int,
    on_green: bool,
    count: int,
    correction: bool | None,
    rule: Rule,
    rescale: Rule | None,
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
    limited = count_true(clipped_first, count) + count_true(clipped_second, count)
    if rescale is not None:
        center, clipped = finish(16 * center, rescale)
        limited += count_true(clipped, count)
    return (filled, center, other, limited) if on_green else (center, filled, other, limited)


@inline
def _colors(site: Any, is_red_row: bool, count: int, matrix: Any, limited: Array) -> Any:
    """A site's red, green and blue, after the ``matrix`` if there is one."""
    colors = (site[0], site[1], site[2]) if is_red_row else (site[2], site[1], site[0])
    limited[0] += site[3]
    if matrix is None:
        return colors
    corrected, clipped = transformed(colors, matrix[0], matrix[1], matrix[2], count)
    limited[1] += clipped
    return corrected


@inline
def _pairs(
    lines: Any, green_first: bool, is_red_row: bool, how: Any, out: Any, limited: Array, x: int, count: int
) -> None:
    """Fill ``count`` pixels of a row."""
    correction, rule, rescale, matrix, bits = how
    rows = (
        _columns(lines[0], x, count, rule),
        _columns(lines[1], x, count, rule),
        _columns(lines[2], x, count, rule),
        _columns(lines[3], x, count, rule),
        _columns(lines[4], x, count, rule),
    )
    evens, odds = (count + 1) >> 1, count >> 1
    even = _site(rows, 0, green_first, evens, correction, rule, rescale)
    odd = _site(rows, 1, not green_first, odds, correction, rule, rescale)
    left, right = (
        _colors(even, is_red_row, evens, matrix, limited),
        _colors(odd, is_red_row, odds, matrix, limited),
    )
    store_pairs(out[0], x, count, entries_for(left[0], bits), entries_for(right[0], bits))
    store_pairs(out[1], x, count, entries_for(left[1], bits), entries_for(right[1], bits))
    store_pairs(out[2], x, count, entries_for(left[2], bits), entries_for(right[2], bits))


@inline
def demosaic_line(lines: Any, colors: Codes, malvar: Any, bits: int | None, out: Any, limited: Array) -> None:
    """From five padded lines to three rows, by the middle line's ``colors``.

    With ``bits``, the rows get the entries of a table for such samples.
    """
    how, rest = (malvar.correction, malvar.rule, malvar.rescale, malvar.matrix, bits), len(out[0]) % _STEP
    whole, green_first = len(out[0]) - rest, colors[0] == 1
    is_red_row = colors[int(green_first)] == 0
    # A loop for each kind of row, in which each kind of site computes only its own filters.
    if green_first:
        for x in range(0, whole, _STEP):
            _pairs(lines, True, is_red_row, how, out, limited, x, _STEP)
    else:
        for x in range(0, whole, _STEP):
            _pairs(lines, False, is_red_row, how, out, limited, x, _STEP)
    if rest:
        _pairs(lines, green_first, is_red_row, how, out, limited, whole, rest)


@kernel
def _demosaic(source: Array, malvar: "Malvar", out: Array, saturations: Array) -> None:
    assume_distinct_arrays()
    for y in range(out.shape[1]):
        lines = source[y], source[y + 1], source[y + 2], source[y + 3], source[y + 4]
        rows = out[0, y], out[1, y], out[2, y]
        demosaic_line(lines, malvar.colors[y & 1], malvar, None, rows, saturations[y])


class Malvar(NamedTuple):
    """A field that is None takes its work out of the kernel, when that is compiled."""

    colors: Codes
    correction: bool | None
    rule: Rule
    rescale: Rule | None
    """For the known samples, if their width changes."""
    matrix: tuple[Array, Array, Rule] | None = None

    def step(self) -> "MalvarStep":
        return MalvarStep(self.run, malvar=self)

    def run(self, strip: Strip) -> None:
        _demosaic(strip.source[0], self, strip.out, strip.saturations.reshape(strip.out.shape[1], -1))


@dataclass(frozen=True, eq=False, kw_only=True)
class MalvarStep(Step):
    malvar: Malvar

    def merged(self, following: Step) -> Step | None:
        if self.malvar.matrix or not isinstance(following, MatrixStep) or len(following.matrices) > 1:
            return None
        if type(following.rule) is not type(self.malvar.rule):  # The two share their lanes.
            return None
        return self.malvar._replace(matrix=(following.matrices[0], following.offsets, following.rule)).step()


def malvar_step(setup: Setup, *, corrected: bool) -> Step:
    """Demosaic a Bayer mosaic. Without the correction, that is plain bilinear interpolation."""
    rule = setup.rule(_FRACTION_BITS, _WEIGHT)
    rescale = rule if setup.fixed and setup.output.bits != setup.input.bits else None
    return Malvar(setup.input.layout.colors[0], corrected or None, rule, rescale).step()
