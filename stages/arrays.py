"""Array types, and the geometry of colours as rays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Codes = NDArray[np.int64]
Mask = NDArray[np.bool_]


def unit(vectors: ArrayLike) -> Floats:
    """Vectors along the last axis, scaled to length one. Zero stays zero."""
    values = np.asarray(vectors, np.float64)
    length = np.sqrt((values * values).sum(axis=-1, keepdims=True))
    scaled: Floats = values / np.maximum(length, np.finfo(np.float64).tiny)
    return scaled


def angle_degrees(first: ArrayLike, second: ArrayLike) -> Floats:
    """The angle between vectors along the last axis. Unlike an arccosine, it stays exact near zero."""
    chord = np.linalg.norm(unit(first) - unit(second), axis=-1)
    angle: Floats = np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))
    return angle
