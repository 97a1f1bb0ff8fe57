"""The border that a stage reads beyond the frame."""

import numpy as np

from fixedpoint.jit import kernel
from stages.arrays import Array, Codes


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
            for x in range(halo):
                padded[x] = line[columns[x]]
                inside[width + x] = line[columns[halo + width + x]]
