"""The tiny image: evenly spaced zones, for the meter and the side path."""

from functools import lru_cache

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays
from stages.arrays import Array
from stages.control.statistics import TINY


@lru_cache(maxsize=8)
def tiny_places(zones: int) -> Array:
    """The rows or columns that it takes from so many."""
    return ((2 * np.arange(TINY) + 1) * zones // (2 * TINY)).astype(np.uint32)


def thumbnails(means: Array) -> tuple[Array, Array]:
    """3×TINY×TINY of the zone means: as they are, and as codes of 16 bits."""
    tiny = np.empty((3, TINY, TINY), means.dtype)
    points = np.empty(tiny.shape, np.int32) if means.dtype.kind == "f" else None
    _pick(means, tiny_places(means.shape[1]), tiny_places(means.shape[2]), tiny, points)
    return tiny, tiny if points is None else points


@kernel
def _pick(means: Array, rows: Array, columns: Array, tiny: Array, points: Array | None) -> None:
    assume_distinct_arrays()
    for color in range(3):
        for y in range(TINY):
            line, picked = means[color, rows[y]], tiny[color, y]
            for x in range(TINY):
                picked[x] = line[columns[x]]
            if points is not None:
                for x in range(TINY):
                    code = picked[x] * np.float32(65535) + np.float32(0.5)
                    points[color, y, x] = np.int32(min(max(code, np.float32(0)), np.float32(65535)))
