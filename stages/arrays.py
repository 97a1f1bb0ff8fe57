"""Array types, and small helpers that every package uses."""

from collections.abc import Sequence
from ctypes import addressof, c_char
from math import hypot
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Codes = NDArray[np.int64]
Mask = NDArray[np.bool_]

_CACHE_LINE = 64  # A vector that straddles two costs twice.
_TINY = np.finfo(np.float64).tiny


def unit(vectors: ArrayLike) -> Floats:
    """Vectors along the last axis, scaled to length one. Zero stays zero."""
    values = np.asarray(vectors, np.float64)
    length = np.sqrt((values * values).sum(axis=-1, keepdims=True))
    scaled: Floats = values / np.maximum(length, _TINY)
    return scaled


def angle_degrees(first: ArrayLike, second: ArrayLike) -> Floats:
    """The angle between vectors along the last axis. Unlike an arccosine, it stays exact near zero."""
    chord = np.linalg.norm(unit(first) - unit(second), axis=-1)
    angle: Floats = np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))
    return angle


def linear_weights(places: ArrayLike, nodes: int) -> Floats:
    """Each node's share in a linear interpolation at ``places``, along a new last axis. The ends hold."""
    distances = np.abs(np.subtract.outer(np.clip(places, 0, nodes - 1), np.arange(nodes)))
    weights: Floats = np.maximum(1 - distances, 0)
    return weights


def inverse(matrix: Sequence[Sequence[float]]) -> list[list[float]]:
    """Of 3×3 plain numbers, by cofactors, which is quicker than LAPACK. If need be, the pseudo-inverse."""
    (a, b, c), (d, e, f), (g, h, i) = matrix
    adjugate = (
        (e * i - f * h, c * h - b * i, b * f - c * e),
        (f * g - d * i, a * i - c * g, c * d - a * f),
        (d * h - e * g, b * g - a * h, a * e - b * d),
    )
    determinant = a * adjugate[0][0] + b * adjugate[1][0] + c * adjugate[2][0]
    if abs(determinant) <= 1e-9 * hypot(a, b, c) * hypot(d, e, f) * hypot(g, h, i):
        return np.linalg.pinv(np.array(matrix)).tolist()
    return [[each / determinant for each in row] for row in adjugate]


def aligned_bytes(size: int, alignment: int = _CACHE_LINE) -> Array:
    """Memory that starts on a multiple of ``alignment``, and holds nothing yet."""
    memory = np.empty(size + alignment, np.uint8)
    return memory[-addressof(c_char.from_buffer(memory.data)) % alignment :][:size]


def aligned_rows(count: int, least: int, dtype: Any) -> Array:
    """``count`` rows of at least ``least`` values, which each start a cache line, and hold nothing yet."""
    size = least * np.dtype(dtype).itemsize
    return aligned_bytes(count * (size + -size % _CACHE_LINE)).view(dtype).reshape(count, -1)


def read_only(values: ArrayLike) -> Array:
    """An array that nothing can change, and so is safe to share."""
    array = np.asarray(values)
    if array.flags.writeable:
        array = array.copy()
        array.flags.writeable = False
    return array
