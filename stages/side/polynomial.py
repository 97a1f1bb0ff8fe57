"""Polynomial colour mappings, out = M Φ(in).

Colours are planar, (3, N), in 0..1. A mapping is a 3×T matrix whose width names its terms Φ.
"""

from functools import cache

import numpy as np

from stages.arrays import Codes, Floats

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


def identity(terms: tuple[str, ...] = QUARTIC) -> Floats:
    """The mapping that changes nothing."""
    return np.eye(3, len(terms))


def expand(colors: Floats, terms: tuple[str, ...]) -> Floats:
    """Φ: one row of products for each term, (T, N)."""
    rows = np.ones((len(terms), colors.shape[1]))
    rows[:3] = colors
    for row, (lower, channel) in enumerate(factors_of(terms).tolist()):
        if lower >= 0:
            np.multiply(rows[lower], rows[channel], out=rows[row])
    return rows


@cache
def factors_of(terms: tuple[str, ...]) -> Codes:
    """For each term, the earlier row and the channel whose product it is. A channel or a constant has -1."""
    names = ["".join(sorted(term)) for term in terms]
    return np.array(
        [(names.index(name[1:]), names.index(name[0])) if name[1:] else (-1, 0) for name in names]
    )


def evaluate(matrices: Floats, colors: Floats) -> Floats:
    """M Φ(colors), unclipped: (..., 3, N) from (..., 3, T). For samples; `apply_mapping` takes images."""
    return matrices @ expand(colors, TERMS_BY_WIDTH[matrices.shape[-1]])
