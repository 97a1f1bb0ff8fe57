"""The end of a pixel path that gives YUV: the planes that a video file holds, and what a player shows."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from stages.arrays import Array
from stages.color.yuv import Encoding
from stages.core.lookup import table_bits
from stages.core.signal import YUV_SCALE

_FRACTION_BITS = 16
_WEIGHT = 8
"""Of the four chroma samples around a pixel."""


@lru_cache(maxsize=8)
def yuv_table(bits: int, integer: bool) -> Array:
    """From samples to 8-bit codes. Wider YUV only adds fraction bits, so this rounds them away."""
    count = 1 << table_bits(bits)
    codes = np.floor(np.arange(count) * YUV_SCALE / (count if integer else count - 1) + 0.5)
    return np.minimum(codes, 255).astype(np.uint8)


@dataclass(frozen=True, eq=False, repr=False)
class YuvPicture:
    """Upright planes of uint8. An odd side has a chroma sample for its last pixel."""

    y: Array
    u: Array
    v: Array
    encoding: Encoding

    @classmethod
    def subsampled(cls, pixels: Array, encoding: Encoding) -> Self:
        """From H×W×3 codes whose chroma has been filtered."""
        height, width, _ = pixels.shape
        luma = np.empty((height, width), np.uint8)
        u, v = (np.empty((-(-height // encoding.chroma_rows), -(-width // 2)), np.uint8) for _ in range(2))
        _separate(np.ascontiguousarray(pixels).reshape(height, -1), encoding.chroma_rows, luma, u, v)
        return cls(luma, u, v, encoding)

    def to_rgb(self) -> Array:
        """H×W×3 uint8, with chroma interpolated linearly."""
        (height, width), encoding = self.y.shape, self.encoding
        matrix = np.rint(np.linalg.inv(encoding.from_rgb) * (255 << _FRACTION_BITS) / _WEIGHT)
        out = np.empty((height, width, 3), np.uint8)
        how = matrix.astype(np.int32), int(encoding.offsets[0]), encoding.chroma_rows
        _decode(self.y, self.u, self.v, *how, np.empty((3, width + 1), np.int16), out.reshape(height, -1))
        return out

    def __repr__(self) -> str:
        return f"<YuvPicture {self.y.shape[1]}×{self.y.shape[0]}, {self.encoding}>"


@kernel
def _separate(pixels: Array, chroma_rows: int, luma: Array, u: Array, v: Array) -> None:
    use_widest_vectors()
    assume_distinct_arrays()
    for y in range(len(luma)):
        for x in range(luma.shape[1]):
            luma[y, x] = pixels[y, 3 * x]
    for y in range(len(u)):
        row = pixels[y * chroma_rows]
        for x in range(u.shape[1]):
            u[y, x], v[y, x] = row[6 * x + 1], row[6 * x + 2]


@inline
def _interpolate(near: Array, far: Array, between: Array, line: Array) -> None:
    """One row's chroma at every pixel, times ``_WEIGHT`` and about zero."""
    for x in range(len(near)):
        between[x] = 3 * np.int16(near[x]) + np.int16(far[x]) - 128 * _WEIGHT // 2
    between[len(near)] = between[len(near) - 1]
    for x in range(len(near)):
        line[2 * x], line[2 * x + 1] = 2 * between[x], between[x] + between[x + 1]


@kernel
def _decode(
    luma: Array, u: Array, v: Array, matrix: Array, black: int, chroma_rows: int, lines: Array, out: Array
) -> None:
    use_widest_vectors()
    assume_distinct_arrays()
    between, blue, red = lines[0], lines[1], lines[2]
    for y in range(len(out)):
        near = y // chroma_rows
        far = near if chroma_rows == 1 else min(max(near - 1 + 2 * (y & 1), 0), len(u) - 1)
        _interpolate(u[near], u[far], between, blue)
        _interpolate(v[near], v[far], between, red)
        for x in range(luma.shape[1]):
            level = _WEIGHT * (np.int32(luma[y, x]) - black)
            for color in range(3):
                total = matrix[color, 0] * level + matrix[color, 1] * blue[x] + matrix[color, 2] * red[x]
                code = np.int32(np.int32(total + (1 << _FRACTION_BITS - 1)) >> _FRACTION_BITS)
                out[y, 3 * x + color] = min(max(code, np.int32(0)), np.int32(255))
