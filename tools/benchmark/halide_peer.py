"""The fixed-point pixel path's five steps in Halide, scheduled by hand and compiled for this machine.

It gives the `generic` chip's picture, bit for bit. Two things favour it: one frame's registers and size are
compiled in as constants, and it does not count saturated samples.
"""

from collections.abc import Callable, Mapping
from typing import Any

import halide as hl
import numpy as np

from isp.frame import RawFrame
from isp.pipeline.capture import Capture
from isp.pipeline.programming import Block
from stages.arrays import Array
from stages.core.lookup import TableStep
from stages.core.output import output_table

_WHITE = (1 << 14) - 1
_STRIP_ROWS = 64
_X, _Y, _C = hl.Var("x"), hl.Var("y"), hl.Var("c")

Blocks = Mapping[str, Block]


def halide_pixel_path(frame: RawFrame, capture: Capture) -> Callable[[Array | None], Array]:
    """For an RGGB frame of even size, and its capture. What it returns fills a picture, or makes one."""
    blocks = {block.link.name: block for block in capture.trace.blocks}
    balanced, split, cells, picture = (hl.Func(name) for name in ("balanced", "split", "cells", "picture"))
    balanced[_X, _Y] = _balanced(
        hl.BoundaryConditions.mirror_interior(hl.Buffer(frame.mosaic))[_X, _Y], blocks
    )
    # Even and odd columns are kept apart, so that each kind of site computes only its own filters.
    split[_X, _Y, _C] = balanced[2 * _X + _C, _Y]
    sites = [_corrected(_demosaicked(split, column, row), blocks) for row in (0, 1) for column in (0, 1)]
    cells[_X, _Y] = tuple(color for site in sites for color in site)
    cell = cells[_X // 2, _Y // 2]
    linear = hl.mux(6 * (_Y % 2) + 3 * (_X % 2) + _C, [cell[index] for index in range(12)])
    picture[_C, _X, _Y] = hl.Buffer(_table(blocks))[hl.unsafe_promise_clamped(hl.i32(linear), 0, _WHITE)]
    picture.bound(_C, 0, 3).bound(_X, 0, frame.width).bound(_Y, 0, frame.height)
    picture.output_buffer().dim(1).set_stride(3)

    target = hl.get_host_target().with_feature(hl.TargetFeature.NoAsserts)
    _schedule(balanced, split, cells, picture, target.natural_vector_size(hl.Int(16)))
    compiled = picture.compile_to_callable([], target)

    def run(out: Array | None) -> Array:
        out = np.empty((frame.height, frame.width, 3), np.uint8) if out is None else out
        compiled(out)
        return out

    return run


def _schedule(balanced: Any, split: Any, cells: Any, picture: Any, lanes: int) -> None:
    """Strips in parallel. In each, a window of eight rows slides down, and a vector of cells goes at a time.

    The table is read one sample at a time, since Halide's gathers are slower.
    """
    strip, pair, line, vector, cell, side = (hl.Var() for _ in range(6))
    picture.split(_Y, _Y, line, 2).split(_Y, strip, pair, _STRIP_ROWS // 2).parallel(strip)
    picture.split(_X, _X, side, 2).split(_X, vector, cell, lanes)
    picture.reorder(_C, side, cell, line, vector, pair, strip).unroll(_C).unroll(side).unroll(line)
    cells.compute_at(picture, vector).vectorize(_X, lanes)
    split.store_at(picture, strip).compute_at(picture, pair).fold_storage(_Y, 8)
    split.bound(_C, 0, 2).reorder(_C, _X, _Y).unroll(_C).vectorize(_X, lanes)
    balanced.compute_at(split, _Y).align_bounds(_X, 2).vectorize(_X, 2 * lanes)


def _narrowed(total: Any, shift: int) -> Any:
    return hl.i16(hl.clamp((total + (1 << shift >> 1)) >> shift, 0, _WHITE))


def _balanced(raw: Any, blocks: Blocks) -> Any:
    """Black level, white balance and exposure."""

    def of_cell(values: Array) -> Any:
        (a, b), (c, d) = values.reshape(2, 2).tolist()
        return hl.select(_Y % 2 == 0, hl.select(_X % 2 == 0, a, b), hl.select(_X % 2 == 0, c, d))

    black, stretch, shift = (
        blocks["black_level"].registers[name].codes for name in ("black", "gain", "shift")
    )
    gains, digital = (blocks[name].registers["gain"].codes for name in ("white_balance", "exposure"))
    sample = _narrowed(hl.i32(raw) * of_cell(stretch) - of_cell((black * stretch + 8) >> 4), int(shift))
    sample = _narrowed(hl.i32(sample) * of_cell(gains[[0, 1, 1, 2]]), 11)
    return _narrowed(hl.i32(sample) * digital.item(), 10)


def _demosaicked(split: Any, column: int, row: int) -> list[Any]:
    """Malvar's red, green and blue at one site of a cell. What fits in 16 bits is summed there."""

    def at(right: int, down: int) -> Any:
        return split[_X + (column + right) // 2, 2 * _Y + row + down, (column + right) % 2]

    center, across, along = at(0, 0), hl.i32(at(-1, 0) + at(1, 0)), hl.i32(at(0, -1) + at(0, 1))
    corners = hl.i32(hl.u16(at(-1, -1) + at(1, -1)) + hl.u16(at(-1, 1) + at(1, 1)))
    bend_x, bend_y = hl.i32(2 * center - at(-2, 0) - at(2, 0)), hl.i32(2 * center - at(0, -2) - at(0, 2))
    if column == row:
        green, other = 4 * (across + along) + 2 * (bend_x + bend_y), 4 * corners + 3 * (bend_x + bend_y)
        colors = [center, _narrowed(green, 4), _narrowed(other, 4)]
    else:
        bend = 4 * hl.i32(center) - corners
        own, other = 8 * across + 2 * (bend + bend_x) - bend_y, 8 * along + 2 * (bend + bend_y) - bend_x
        colors = [_narrowed(own, 4), center, _narrowed(other, 4)]
    return colors[::-1] if row else colors


def _corrected(colors: list[Any], blocks: Blocks) -> list[Any]:
    rows = blocks["color_matrix"].registers["coefficient"].codes.tolist()
    sums = (sum(hl.i32(color) * weight for color, weight in zip(colors, row, strict=True)) for row in rows)
    return [hl.u16(_narrowed(total, 10)) for total in sums]


def _table(blocks: Blocks) -> Array:
    """Tone, gamma and the scaling to 8 bits."""
    tone, gamma = blocks["tone"].step, blocks["gamma"].step
    assert tone is not None
    assert gamma is not None
    curves = tone.merged(gamma)
    assert isinstance(curves, TableStep)
    return output_table(curves, blocks["gamma"].output.bits, 8).codes
