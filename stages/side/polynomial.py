"""Polynomial colour mappings, out = M Φ(in), and their least-squares fit.

Colours are planar, (3, N), in 0..1. A mapping is a 3×T matrix whose width names its terms Φ.
"""

from functools import cache

import numpy as np

from stages.arrays import Floats

# The order in which the temperature-tuning authors' files store the terms; their text has another.
QUARTIC = (
    *("R", "G", "B", "RR", "GG", "BB", "RG", "RB", "GB"),
    *("RRR", "GGG", "BBB", "RGG", "RBB", "GBB", "GRR", "BGG", "BRR", "RGB"),
    *("RRRR", "GGGG", "BBBB", "RRRG", "RRRB", "GGGR", "GGGB", "BBBR", "BBBG"),
    *("RRGG", "GGBB", "RRBB", "RRGB", "GGRB", "BBRG"),
)
# Hong's terms, as the sRGB correction paper uses them. The empty product is the constant.
QUADRATIC = ("R", "G", "B", "RG", "RB", "GB", "RR", "GG", "BB", "RGB", "")
LINEAR = ("R", "G", "B")
TERMS_BY_WIDTH = {len(terms): terms for terms in (QUARTIC, QUADRATIC, LINEAR)}

# BLAS keeps products of this few samples on the calling thread. Its own threads, once woken, would spin
# against the pixel path's workers.
_SAMPLES_A_PRODUCT = 192


def identity(terms: tuple[str, ...] = QUARTIC) -> Floats:
    """The mapping that changes nothing."""
    return np.eye(3, len(terms))


def expand(colors: Floats, terms: tuple[str, ...]) -> Floats:
    """Φ: one row of products for each term, (T, N)."""
    rows = np.ones((len(terms), colors.shape[1]))
    rows[:3] = colors
    for row, lower, channel in _factors(terms):
        np.multiply(rows[lower], rows[channel], out=rows[row])
    return rows


@cache
def _factors(terms: tuple[str, ...]) -> list[tuple[int, int, int]]:
    """Each higher term's row as the product of an earlier row and a channel's."""
    names = ["".join(sorted(term)) for term in terms]
    return [(row, names.index(name[1:]), names.index(name[0])) for row, name in enumerate(names) if name[1:]]


def evaluate(matrices: Floats, colors: Floats) -> Floats:
    """M Φ(colors), unclipped: (..., 3, N) from (..., 3, T). For samples; `apply_mapping` takes images."""
    return matrices @ expand(colors, TERMS_BY_WIDTH[matrices.shape[-1]])


def fit_changes(terms: Floats, changes: Floats, weights: Floats, ridge: float) -> Floats:
    """The matrices D, (..., 3, T), that minimise Σ w |D Φ − change|² / Σ w + ridge |D|², for the terms Φ.

    Add `identity` for a mapping. Fitting the change, (..., 3, N), lets the ridge pull towards no change,
    which settles the fit of a flat scene. All the changes share one Gram matrix.
    """
    width, count = terms.shape
    targets, shares = changes.reshape(-1, count), weights / weights.sum()
    gram, moments = ridge * np.eye(width), np.zeros((width, len(targets)))
    for start in range(0, count, _SAMPLES_A_PRODUCT):
        part = slice(start, start + _SAMPLES_A_PRODUCT)
        weighted = terms[:, part] * shares[part]
        gram += weighted @ terms[:, part].T
        moments += weighted @ targets[:, part].T
    return np.linalg.solve(gram, moments).T.reshape(*changes.shape[:-1], width)
