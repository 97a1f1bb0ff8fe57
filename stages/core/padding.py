"""The border that a stage reads beyond the frame."""

from functools import lru_cache

import numpy as np

from fixedpoint.jit import inline, kernel
from stages.arrays import Array, Codes


@lru_cache(maxsize=32)
def extended_indices(size: int, halo: int, period: int, border: str = "mirror") -> Codes:
    """The sample that stands at each position from ``-halo`` to ``size + halo``.

    A mirror keeps a Bayer pattern in phase. Larger cells are not symmetric, so the last one repeats instead.
    Some chips give up the phase: ``symmetric`` mirrors the edge pixel too, and ``repeat`` holds it.
    """
    position = np.arange(-halo, size + halo)
    if period > 2:
        beyond = size - period + (position - size) % period
        return np.where(position < 0, position % period, np.where(position < size, position, beyond))
    if border == "repeat":
        return position.clip(0, size - 1)
    if border == "symmetric":
        return np.minimum(position % (2 * size), (-1 - position) % (2 * size))
    folded = position % max(2 * size - 2, 1)
    return np.minimum(folded, 2 * size - 2 - folded)


@inline
def pad_line(line: Array, columns: Codes, halo: int, padded: Array) -> None:
    """Write the two borders alone."""
    for x in range(halo):
        right = len(columns) - halo + x
        padded[x], padded[right] = line[columns[x]], line[columns[right]]


@kernel
def pad(source: Array, top: int, rows: Codes, columns: Codes, out: Array) -> None:
    """Fill ``out`` from a strip that starts at frame row ``top``, by indices from ``extended_indices``."""
    width = source.shape[2]
    halo = (out.shape[2] - width) // 2
    for plane in range(out.shape[0]):
        for y in range(out.shape[1]):
            line, padded = source[plane, rows[y] - top], out[plane, y]
            inside = padded[halo:]
            for x in range(width):
                inside[x] = line[x]
            pad_line(line, columns, halo, padded)
