"""A demosaic that corrects the directional one with a bank of fitted filters.

It works on roots, a 2×2 cell at a time. Two layers of rectified filters vote on the neighbourhood. The
votes' shares gate the bank, whose outputs are blended into the cell's twelve corrections. No filter has an
offset and those of the bank ignore flat colour, so the result follows the exposure and flat areas stay flat.

After denoising it also reads what was removed, which tells it the noise and still holds some of the detail.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lane_maths import dropped, quotient, within
from fixedpoint.lanes import assume_distinct_arrays, number
from fixedpoint.products import multiply
from fixedpoint.vectors import LANES
from stages.arrays import Array
from stages.core.arithmetic import Rule, finish, wide
from stages.core.layout import Layout
from stages.core.roots import Workspace, take_roots
from stages.pixel.demosaic import directional
from stages.pixel.demosaic.convolution import RUN, Cells, cells_of, convolve
from stages.pixel.demosaic.filters import (
    GRAIN_BITS,
    MOST_FEATURE,
    MOST_REMOVED,
    MOST_ROOT,
    SEEN,
    SHARE_BITS,
    Filters,
)

REACH = 12
MULTIPLIES = 1450
TOE = 1 / 128
_CELLS_MARGIN = 2
_RGGB = Layout("RGGB").colors[0]
_TILE_ROWS, _TILE_CELLS = 48, 4 * RUN - 2  # The features of a tile are two cells wider.


@kernel
def _gather(rough: Array, inputs: Array) -> None:
    assume_distinct_arrays()
    for y in range(len(inputs)):
        for x in range(rough.shape[2] // 2):
            inputs[y, 0, x] = rough[0, 2 * y, 2 * x]
        for x in range(rough.shape[2] // 2):
            inputs[y, 4, x], inputs[y, 1, x] = rough[1, 2 * y, 2 * x], rough[1, 2 * y, 2 * x + 1]
        for x in range(rough.shape[2] // 2):
            inputs[y, 2, x], inputs[y, 5, x] = rough[1, 2 * y + 1, 2 * x], rough[1, 2 * y + 1, 2 * x + 1]
        for x in range(rough.shape[2] // 2):
            inputs[y, 3, x] = rough[2, 2 * y + 1, 2 * x + 1]


@kernel
def _gather_removed(
    noisy: Array, denoised: Array, top: int, left: int, lift: int, roots: Array, rule: Rule,
    line: Array, inputs: Array,
) -> None:  # fmt: skip
    """What denoising took from each sample, on the scale of roots."""
    margin = directional.REACH
    for y in range(len(roots) - 2 * margin):
        before, after, levels = noisy[top + y, left:], denoised[top + y, left:], roots[y + margin, margin:]
        for x in range(len(line)):
            # Below black the denoiser clips too, so what it took there is one-sided and no noise.
            light = (wide(before[x], rule) - after[x]) * (lift if after[x] > 0 else 0)
            removed = quotient(light, 2 * wide(levels[x], rule) + 1)
            line[x] = number(within(removed, -MOST_REMOVED, MOST_REMOVED))
        even, odd = inputs[y >> 1, len(SEEN) + 2 * (y & 1)], inputs[y >> 1, len(SEEN) + 2 * (y & 1) + 1]
        for x in range(len(line) // 2):
            even[x], odd[x] = line[2 * x], line[2 * x + 1]


@kernel
def _share(votes: Array, calm: Any, rule: Rule, reciprocals: Array) -> None:
    assume_distinct_arrays()
    for x in range(RUN):
        reciprocals[x] = calm
    for vote in range(len(votes)):
        for x in range(RUN):
            reciprocals[x] = number(wide(reciprocals[x], rule) + votes[vote, x])
    for x in range(RUN):
        reciprocals[x] = number(quotient(wide(1 << 30, rule), reciprocals[x]))
    for vote in range(len(votes)):
        for x in range(RUN):
            votes[vote, x] = number(dropped(wide(votes[vote, x], rule) * reciprocals[x], 30 - SHARE_BITS))


@kernel
def _gate(gates: Array, rule: Rule, gated: Array) -> None:
    assume_distinct_arrays()
    for row in range(len(gated)):
        for x in range(RUN):
            product = dropped(wide(gated[row, x], rule) * gates[row, x], SHARE_BITS)
            gated[row, x] = number(within(product, -MOST_FEATURE, MOST_FEATURE))


@kernel
def _add_grain(inputs: Array, left: int, grain: Any, rule: Rule, corrections: Array) -> None:
    """Give some of what was removed back to all three colours, so that it has none of its own."""
    assume_distinct_arrays()
    for output in range(12):
        removed, changes = inputs[len(SEEN) + output // 3, left + _CELLS_MARGIN :], corrections[output, left:]
        for x in range(RUN):
            changes[x] = number(dropped(wide(removed[x], rule) * grain, GRAIN_BITS) + changes[x])


@kernel
def _correct(
    inputs: Cells, features: Cells, phase: int, filters: Filters, rule: Rule, votes: Array, gates: Array,
    gated: Array, out: Array,
) -> None:  # fmt: skip
    """``phase`` is the place of the first row in its triple."""
    bits, rows = filters.fraction_bits, len(out)
    origin: Any = np.int64(0)  # For a literal, Numba would compile `convolve` again.
    for y in range(-phase, rows + 2, 3):
        for x in range(0, out.shape[2], RUN):
            convolve(filters.features, inputs, y, x, max(-y, 0), min(rows + 2 - y, 3), features.rows, y, x)
    for y in range(-phase, rows, 3):
        first, last = max(-y, 0), min(rows - y, 3)
        for x in range(0, out.shape[2], RUN):
            convolve(filters.votes, features, y, x, first, last, votes, origin, origin)
            convolve(filters.bank, inputs, y + 1, x + 1, first, last, gated, origin, origin)
            for row in range(first, last):
                _share(votes[row], filters.calm, rule, gates[0])
                multiply(filters.gates, votes[row : row + 1], gates, False, bits, 0)
                _gate(gates, rule, gated[row])
                multiply(filters.blend, gated[row : row + 1], out[y + row, :, x : x + RUN], False, bits, 0)
                if filters.grain:
                    _add_grain(inputs.rows[y + row + _CELLS_MARGIN], x, filters.grain, rule, out[y + row])


@kernel
def _assemble(
    rough: Array, corrections: Array, top: int, left: int, toe: Any, lanes: Rule, line: Array, rule: Rule,
    out: Array, saturations: Array,
) -> None:  # fmt: skip
    """Square the corrected roots. The tile's corner ``top, left`` in ``out`` may be -1."""
    assume_distinct_arrays()
    margin, skipped = 2 * _CELLS_MARGIN, max(-left, 0)
    for y in range(max(-top, 0), min(2 * len(corrections), out.shape[1] - top)):
        count = np.int32(0)
        for color in range(3):
            even, odd = corrections[y >> 1, (y & 1) * 6 + color], corrections[y >> 1, (y & 1) * 6 + 3 + color]
            for x in range(len(even)):
                line[2 * x], line[2 * x + 1] = even[x], odd[x]
            roots, changes = rough[color, y + margin, margin + skipped :], line[skipped:]
            pixels = out[color, top + y, left + skipped :]
            for x in range(min(len(roots) - margin, len(pixels))):
                level = within(wide(roots[x], lanes) + changes[x], 0, MOST_ROOT)
                pixels[x], clipped = finish(wide(level * level - toe, rule), rule)
                count = np.int32(count + clipped)
        saturations[top + y] += count


def prepare(
    sources: Sequence[Array], top: int, left: int, rows: int, cells: int, space: Workspace
) -> tuple[Array, Array]:
    """The directional roots and the filters' inputs, for rows × cells that start at ``top, left`` with red.

    Both have a margin of two cells. ``sources`` is the mosaic, and perhaps it after and before denoising.
    """
    rows, cells, margin = rows + 2 * _CELLS_MARGIN, cells + 2 * _CELLS_MARGIN, directional.REACH
    top, left = top - 2 * _CELLS_MARGIN, left - 2 * _CELLS_MARGIN
    roots = space.array("roots", 1, 2 * (rows + margin), 2 * (cells + margin))
    toe = space.numbers(TOE * space.white)
    take_roots(sources[0], top - margin, left - margin, space.lift, toe, space.lanes, roots[0])
    rough, rule = (
        space.array("rough", 3, 2 * rows, 2 * cells),
        space.rule(directional.FRACTION_BITS, 0, MOST_ROOT),
    )
    directional.directional(roots, _RGGB, rule, rough, np.zeros(2 * rows, np.int64))
    inputs = space.array(
        "inputs", rows, len(SEEN) + 4 * (len(sources) > 1), _whole_runs(cells - 2) + 3 * LANES
    )
    _gather(rough, inputs)
    if len(sources) > 1:
        line = space.array("removed", 2 * cells)
        _gather_removed(sources[2], sources[1], top, left, space.lift, roots[0], space.lanes, line, inputs)
    return rough, inputs


def _whole_runs(cells: int) -> int:
    return -(-cells // RUN) * RUN


def fitted(
    sources: Sequence[Array],
    first_row: int,
    red: tuple[int, int],
    filters: Filters,
    space: Workspace,
    out: Array,
    saturations: Array,
) -> None:
    """Demosaic a Bayer strip whose cell has red at this row and column. Tiles keep the work in cache."""
    _, height, width = out.shape
    toe, gates = space.numbers(TOE * space.white), space.array("gates", len(filters.gates), RUN)
    votes, gated = space.array("votes", 3, filters.gates.shape[2], RUN), space.array("gated", 3, *gates.shape)
    channels = filters.features.factors.shape[1]
    outputs = max(channels, votes.shape[1], len(gates))
    for top in range(-red[0], height, 2 * _TILE_ROWS):
        for left in range(-red[1], width, 2 * _TILE_CELLS):
            rows, cells = min(_TILE_ROWS, (height - top + 1) // 2), min(_TILE_CELLS, (width - left + 1) // 2)
            rough, inputs = prepare(sources, top + REACH, left + REACH, rows, cells, space)
            span, phase = _whole_runs(cells + 2), (first_row + top + red[0]) // 2 % 3
            features = space.array("features", rows + 2, channels, span + LANES)
            corrections, line = space.array("corrections", rows, 16, span), space.array("line", 2 * span)
            layers = cells_of(inputs, outputs, space), cells_of(features, outputs, space)
            _correct(*layers, phase, filters, space.lanes, votes, gates, gated, corrections)
            _assemble(
                rough, corrections, top, left, toe, space.lanes, line, space.finishing, out, saturations
            )
