"""Filters of 3×3 cells, three rows at a time, with six products of rows instead of nine.

With ``a, b, c`` for a filter's rows, ``d0`` to ``d4`` for the rows of cells, and ``s0 = d0 + d1 + d2`` and
so on, the three results are

    a s0 + (b - a) d1 + (c - a) d2
    b s1 - (b - a) d1 + (c - b) d3
    c s2 - (c - a) d2 - (c - b) d3

Nothing is divided, so integers are exact even where a product wraps. Floats round differently in each of the
three, so callers anchor the triples to the frame.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fixedpoint.jit import kernel
from fixedpoint.products import multiply
from fixedpoint.vectors import LANES, load, store
from stages.arrays import Array
from stages.core.arithmetic import Rule, finish, wide
from stages.core.roots import Workspace

RUN = 64
"""The cells across that are filtered at once."""


class Layer(NamedTuple):
    factors: Array
    """The six factors × outputs × columns × inputs."""
    rule: Rule


class Cells(NamedTuple):
    """A layer's input, and the scratch arrays for filtering it."""

    rows: Array
    """Rows × channels × cells, with a vector to spare after the last run."""
    windows: Array
    sums: Array
    sum_windows: Array
    products: Array


def factors_of(filters: Array) -> Array:
    """From outputs × rows × columns × inputs."""
    a, b, c = filters.swapaxes(0, 1)
    return np.array([a, b, c, b - a, c - a, c - b])


def cells_of(rows: Array, outputs: int, space: Workspace) -> Cells:
    sums = space.array("sums", 1, rows.shape[1], RUN + LANES)
    return Cells(rows, _windows(rows), sums[0], _windows(sums)[0], space.array("products", 6, outputs, RUN))


def _windows(cells: Array) -> Array:
    """Rows × the three columns of a filter × channels × cells."""
    (rows, channels, width), (down, by_channel, across) = cells.shape, cells.strides
    return as_strided(cells, (rows, 3, channels, width - 2), (down, across, by_channel, across))


@kernel
def convolve(
    layer: Layer, cells: Cells, top: int, left: int, first: int, last: int, out: Array, y: int, x: int
) -> None:
    """Filter a run from the corner ``top, left`` to ``y, x`` of ``out``: rows ``first:last`` of the three."""
    rule, products = layer.rule, cells.products[:, : layer.factors.shape[1]]
    for factor in range(6):
        if factor >= 3:
            # A row beyond the input serves only results that are not wanted.
            window = cells.windows[min(max(top + factor - 2, 0), len(cells.rows) - 1), :, :, left:]
        elif first <= factor < last:
            window, row = cells.sum_windows, top + factor
            for channel in range(len(cells.sums)):
                for at in range(0, RUN + LANES, LANES):
                    total = wide(load(cells.rows[row, channel], left + at, LANES), rule)
                    total = total + load(cells.rows[row + 1, channel], left + at, LANES)
                    total = total + load(cells.rows[row + 2, channel], left + at, LANES)
                    store(cells.sums[channel], at, LANES, total)
        else:
            continue
        multiply(layer.factors[factor], window, products[factor], False, 0, 0)
    for row in range(first, last):
        for output in range(products.shape[1]):
            own, results = cells.products[row, output], out[y + row, output]
            one, other = cells.products[3 + (row >> 1), output], cells.products[4 + (row > 0), output]
            for at in range(0, RUN, LANES):
                total, p, q = load(own, at, LANES), load(one, at, LANES), load(other, at, LANES)
                total = total + p if row == 0 else total - p
                total = total - q if row == 2 else total + q
                store(results, x + at, LANES, finish(total, rule)[0])
