"""Array types, and small helpers that every package uses."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Codes = NDArray[np.int64]
Mask = NDArray[np.bool_]

_CACHE_LINE = 64  # A vector that straddles two costs twice.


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


def linear_weights(places: ArrayLike, nodes: int) -> Floats:
    """Each node's share in a linear interpolation at ``places``, along a new last axis. The ends hold."""
    distances = np.abs(np.subtract.outer(np.clip(places, 0, nodes - 1), np.arange(nodes)))
    weights: Floats = np.maximum(1 - distances, 0)
    return weights


def aligned_bytes(size: int, alignment: int = _CACHE_LINE) -> Array:
    """Memory that starts on a multiple of ``alignment``, and holds nothing yet."""
    memory = np.empty(size + alignment, np.uint8)
    return memory[-memory.ctypes.data % alignment :][:size]


def aligned_rows(count: int, least: int, dtype: Any) -> Array:
    """``count`` rows of at least ``least`` values, which each start a cache line, and hold nothing yet."""
    size = least * np.dtype(dtype).itemsize
    return aligned_bytes(count * (size + -size % _CACHE_LINE)).view(dtype).reshape(count, -1)
