"""The end of the pixel path: planes become an upright picture of 8 or 16 bits."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple, Self

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import use_widest_vectors
from fixedpoint.maths import divide
from fixedpoint.rounding import shift_right
from fixedpoint.staircase import climb, stairs_of
from stages.arrays import Array
from stages.core.lookup import TableStep, find_entries, look_up, table_bits

_PHASE_BITS = 8
_RUN = 1024


class OutputTable(NamedTuple):
    codes: Array
    stairs: Array
    """The same for `climb`, if it can be."""

    @classmethod
    def of(cls, codes: Array) -> Self:
        return cls(codes, stairs_of(codes))


@lru_cache(maxsize=32)
def output_table(last: TableStep | None, bits: int, depth: int) -> OutputTable:
    """From samples of ``bits`` to codes of ``depth``, white to white, after the curves of ``last``."""
    count = 1 << table_bits(bits)
    table = divide(np.arange(count) * ((1 << depth) - 1), count - 1).astype(f"uint{depth}")
    return OutputTable.of(table if last is None else look_up(last.table, bits, table))


@inline
def interleave(red: Array, green: Array, blue: Array, table: OutputTable, out: Array) -> None:
    """Look up three rows of entries, and write their codes pixel by pixel."""
    use_widest_vectors()
    done, codes = climb(red, green, blue, table.stairs, out), table.codes
    red, green, blue, out = red[done:], green[done:], blue[done:], out[3 * done :]
    for x in range(len(red)):
        r, g, b = codes[red[x]], codes[green[x]], codes[blue[x]]
        out[3 * x], out[3 * x + 1], out[3 * x + 2] = r, g, b


@kernel
def _interleave(entries: Array, table: OutputTable, out: Array) -> None:
    interleave(entries[0], entries[1], entries[2], table, out)


@kernel
def _find_and_interleave(planes: Array, bits: int, entries: Array, table: OutputTable, out: Array) -> None:
    """For samples that are not their own entries. Those are found a few at a time, and stay in cache."""
    for start in range(0, planes.shape[1], _RUN):
        count = min(_RUN, planes.shape[1] - start)
        for color in range(3):
            find_entries(planes[color, start : start + count], bits, entries[color])
        interleave(entries[0, :count], entries[1, :count], entries[2, :count], table, out[3 * start :])


@kernel
def _copy_pixels(pixels: Array, out: Array) -> None:
    # Down the strip first: after a quarter turn, that is the direction in which the picture is contiguous.
    for x in range(out.shape[1]):
        for y in range(out.shape[0]):
            out[y, x, 0], out[y, x, 1], out[y, x, 2] = pixels[y, x, 0], pixels[y, x, 1], pixels[y, x, 2]


class Packing:
    """Writes strips of three planes through ``table`` into H×W×3, which may be a turned view."""

    def __init__(self, bits: int, table: OutputTable, picture: Array) -> None:
        self.bits, self.table, self.picture = bits, table, picture

    def __call__(self, planes: Array, top: int) -> None:
        rows = planes.reshape(3, -1)
        if rows.dtype == np.uint16:
            self.fill(top, planes.shape[1], partial(_interleave, rows, self.table))
        else:
            entries = np.empty((3, _RUN), np.uint16)
            self.fill(
                top, planes.shape[1], partial(_find_and_interleave, rows, self.bits, entries, self.table)
            )

    def fill(self, top: int, rows: int, write: Callable[[Array], None]) -> None:
        """Let ``write`` fill these rows of the picture, as one flat array."""
        out = self.picture[top : top + rows]
        pixels = out if out.flags.c_contiguous else np.empty(out.shape, out.dtype)
        write(pixels.reshape(-1))
        if pixels is not out:
            _copy_pixels(pixels, out)


def with_square_pixels(picture: Array, aspect: float) -> Array:
    """Stretch a picture whose pixels are ``aspect`` times as wide as they are high. No side shrinks."""
    axis = 1 if aspect > 1 else 0
    old = picture.shape[axis]
    new = round(old * max(aspect, 1 / aspect))
    if new == old:
        return picture
    centers = divide(((2 * np.arange(new) + 1) * old - new) << _PHASE_BITS, 2 * new).clip(
        0, (old - 1) << _PHASE_BITS
    )
    out = np.empty((*picture.shape[:axis], new, *picture.shape[axis + 1 :]), picture.dtype)
    source, lines = picture.swapaxes(0, axis), out.swapaxes(0, axis)
    for line, center in enumerate(centers):
        before, phase = divmod(center, 1 << _PHASE_BITS)
        total = source[before] * ((1 << _PHASE_BITS) - phase) + source[min(before + 1, old - 1)] * phase
        lines[line] = shift_right(total, _PHASE_BITS)
    return out
