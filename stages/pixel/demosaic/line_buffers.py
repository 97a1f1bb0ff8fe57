"""Gains, Malvar's demosaic, the matrix and the output table in one pass, over five lines as on a chip.

The lines stay in the nearest caches, and a strip takes one call, so threads seldom wait for the interpreter.
"""

from functools import partial

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays
from stages.arrays import Array, Codes, aligned_rows
from stages.core.output import OutputTable, Packing, interleave
from stages.core.padding import pad_line
from stages.core.scaling import Scaling, scale_line
from stages.core.signal import Signal
from stages.core.stage import Step, Strip
from stages.pixel.demosaic.malvar import REACH, Malvar, demosaic_line

_LINES = 2 * REACH + 1
_MARGIN = 32
"""Samples before a line's first pixel, which then starts a cache line."""


@kernel
def _render(
    source: Array,
    first: int,
    top: int,
    border: tuple[Codes, Codes],
    scaling: Scaling,
    malvar: Malvar,
    bits: int | None,
    table: OutputTable,
    lines: Array,
    entries: Array,
    saturations: Array,
    out: Array,
) -> None:
    """``source`` starts at the frame row ``first``, and ``out`` at ``top``.

    ``saturations`` has a row for each line that is read, and so for the border too.
    """
    assume_distinct_arrays()
    (rows, columns), width, stages = border, source.shape[1], len(scaling.rules)
    colors, start = (entries[0, :width], entries[1, :width], entries[2, :width]), _MARGIN - REACH
    for step in range(len(saturations)):
        row, line = rows[top + step], lines[step % _LINES]
        terms, inside = scaling.terms[0, row & 1], line[_MARGIN:]
        scale_line(source[row - first], terms, scaling.rules, inside, saturations[step])
        pad_line(inside, columns, REACH, line[start:])
        y = step - 2 * REACH
        if y >= 0:
            held = (
                lines[y % _LINES, start:],
                lines[(y + 1) % _LINES, start:],
                lines[(y + 2) % _LINES, start:],
                lines[(y + 3) % _LINES, start:],
                line[start:],
            )
            limited = saturations[y + REACH, stages:]
            demosaic_line(held, malvar.colors[(top + y) & 1], malvar, bits, colors, limited)
            interleave(colors[0], colors[1], colors[2], table, out[3 * width * y :])


def line_buffered(
    scaling: Scaling,
    malvar: Malvar,
    packing: Packing,
    mosaic: Signal,
    rgb: Signal,
    border: tuple[Codes, Codes],
) -> Step:
    """A step that fills the picture itself. ``mosaic`` is what the gains give, and ``rgb`` what is packed."""
    bits = None if rgb.dtype == np.uint16 else packing.bits

    def reached(first: int, end: int) -> tuple[int, int]:
        return max(first - REACH, 0), min(end + REACH, mosaic.height)

    def run(strip: Strip) -> None:
        rows = strip.out.shape[1]
        counts = np.zeros((rows + 2 * REACH, len(strip.saturations) // rows), np.int64)
        lines = aligned_rows(_LINES, mosaic.width + 2 * _MARGIN, mosaic.dtype)
        entries, first = aligned_rows(3, mosaic.width, np.uint16), max(strip.top - REACH, 0)
        render = partial(
            _render, strip.source[0], first, strip.top, border, scaling, malvar, bits, packing.table
        )
        packing.fill(strip.top, rows, partial(render, lines, entries, counts))
        strip.saturations[:] = counts[REACH:-REACH].ravel()

    return Step(run, rows=reached)
