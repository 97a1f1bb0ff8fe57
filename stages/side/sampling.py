"""Choose the colours that a mapping is fitted to."""

import numpy as np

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
    count = colors.shape[1]
    even = np.linspace(0, count - 1, min(count, _EVEN_SAMPLES)).astype(np.intp)
    red, green, blue = np.clip(colors * _CELLS_A_SIDE, 0, _CELLS_A_SIDE - 1).astype(np.int16)
    by_cell = np.full(_CELLS_A_SIDE**3, -1)
    by_cell[(red * _CELLS_A_SIDE + green) * _CELLS_A_SIDE + blue] = np.arange(count)
    rare = by_cell[by_cell >= 0]
    counts = [len(even), len(rare), LATTICE.shape[1]]
    return np.concatenate([even, rare]), np.repeat(
        np.array([1, _RARE_SHARE, _LATTICE_SHARE]) / counts, counts
    )


def sample_pixels(image: Array, side: int) -> Floats:
    """At most side×side evenly spaced pixels of an integer image, as (3, rows, columns) in 0..1.

    Picked, not averaged: a mapping acts on single pixels, and an average across an edge is no pixel's colour.
    """
    rows, columns = (
        ((np.arange(min(side, size)) + 0.5) * size / min(side, size)).astype(int) for size in image.shape[:2]
    )
    return np.moveaxis(image[np.ix_(rows, columns)], -1, 0) / np.float32(np.iinfo(image.dtype).max)


def by_analogy(before: Floats, after: Floats, colors: Floats) -> Floats:
    """``colors`` under the affine map that best takes ``before`` to ``after``. All are 3×…, white at 1."""
    before, after = (each.reshape(3, -1)[:, ::_ANALOGY_STEP].astype(np.float64) for each in (before, after))
    unclipped = ((after > 0) & (after < 1)).all(axis=0)
    terms = np.vstack([before, np.ones(before.shape[1])]) * unclipped
    # Colours that the picture lacks are left as they are.
    change = np.linalg.solve(terms @ terms.T + _ANALOGY_RIDGE * np.eye(4), terms @ (after - before).T).T
    return colors + np.tensordot(change[:, :3], colors, 1) + change[:, 3, None, None]
