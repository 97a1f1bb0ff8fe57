"""Choose the colours that a mapping is fitted to."""

from functools import lru_cache

import numpy as np

from fixedpoint.jit import inline, kernel
from stages.arrays import Array, Floats

_EVEN_SAMPLES = 1000
_CELLS_A_SIDE = 16
_ANALOGY_STEP, _ANALOGY_RIDGE = 7, 1e-4
_RARE_SHARE, _LATTICE_SHARE = 0.1, 0.015  # Of the weight of the evenly spaced samples.


def cube(levels: Floats) -> Floats:
    """Every colour whose channels take these levels, (3, N)."""
    return np.array(np.meshgrid(levels, levels, levels, indexing="ij")).reshape(3, -1)


LATTICE = cube(np.array([0, *np.linspace(0.1, 0.96, 6)]))
"""Gamma-encoded colours that keep a quartic from running wild where a picture has none of its own."""


def choose_samples(colors: Floats) -> tuple[Array, Floats]:
    """Indices of the few colours that stand for all, (3, N) in 0..1; and weights for them and `LATTICE`.

    Evenly spaced samples get the mean error right. One more from each occupied cell of the colour cube speaks
    for small objects, whatever their area.
    """
    even, by_cell = _evenly(colors.shape[1]), np.full(_CELLS_A_SIDE**3, -1)
    occupied = _pick_from_cells(np.ascontiguousarray(colors), np.empty(colors.shape[1], np.uint16), by_cell)
    counts = np.array([len(even), occupied, LATTICE.shape[1]])
    weights = np.repeat((1, _RARE_SHARE, _LATTICE_SHARE) / counts, counts)
    return np.concatenate([even, by_cell[:occupied]]), weights


@lru_cache(maxsize=4)
def _evenly(count: int) -> Array:
    return np.linspace(0, count - 1, min(count, _EVEN_SAMPLES)).astype(np.intp)


@inline
def _level(value: float) -> int:
    scaled = value * _CELLS_A_SIDE
    return int(np.int32(min(scaled, _CELLS_A_SIDE - 1) if scaled > 0 else 0))


@kernel
def _pick_from_cells(colors: Floats, cells: Array, picks: Array) -> int:
    """Move each occupied cell's last colour to the front of ``picks``, which are -1. Gives their number."""
    for index in range(len(cells)):
        red, green, blue = _level(colors[0, index]), _level(colors[1, index]), _level(colors[2, index])
        cells[index] = (red * _CELLS_A_SIDE + green) * _CELLS_A_SIDE + blue
    for index in range(len(cells)):
        picks[cells[index]] = index
    count = 0
    for cell in range(len(picks)):
        pick = picks[count] = picks[cell]
        count += pick >= 0
    return count


def by_analogy(before: Floats, after: Floats, colors: Floats) -> Floats:
    """``colors`` under the affine map that best takes ``before`` to ``after``. All are 3×…, white at 1."""
    before, after = (each.reshape(3, -1)[:, ::_ANALOGY_STEP].astype(np.float64) for each in (before, after))
    unclipped = ((after > 0) & (after < 1)).all(axis=0)
    terms = np.vstack([before, np.ones(before.shape[1])]) * unclipped
    # Colours that the picture lacks are left as they are.
    change = np.linalg.solve(terms @ terms.T + _ANALOGY_RIDGE * np.eye(4), terms @ (after - before).T).T
    return colors + np.tensordot(change[:, :3], colors, 1) + change[:, 3, None, None]
