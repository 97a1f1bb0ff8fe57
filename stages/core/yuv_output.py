"""The end of a pixel path that gives YUV: the planes that a video file holds, and what a player shows."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from fixedpoint.jit import kernel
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
        kept = pixels[:: encoding.chroma_rows, ::2]
        return cls(pixels[..., 0].copy(), kept[..., 1].copy(), kept[..., 2].copy(), encoding)

    def to_rgb(self) -> Array:
        """H×W×3 uint8, with chroma interpolated linearly."""
        matrix = np.rint(np.linalg.inv(self.encoding.from_rgb) * (255 << _FRACTION_BITS) / _WEIGHT)
        out, black = np.empty((*self.y.shape, 3), np.uint8), int(self.encoding.offsets[0])
        _decode(self.y, self.u, self.v, matrix.astype(np.int64), black, self.encoding.chroma_rows, out)
        return out

    def __repr__(self) -> str:
        return f"<YuvPicture {self.y.shape[1]}×{self.y.shape[0]}, {self.encoding}>"


@kernel
def _decode(luma: Array, u: Array, v: Array, matrix: Array, black: int, chroma_rows: int, out: Array) -> None:
    last_row, last_column = u.shape[0] - 1, u.shape[1] - 1
    for y in range(out.shape[0]):
        near = y // chroma_rows
        far = near if chroma_rows == 1 else min(max(near - 1 + 2 * (y & 1), 0), last_row)
        for x in range(out.shape[1]):
            left, right = x >> 1, min((x + 1) >> 1, last_column)
            level = _WEIGHT * (np.int64(luma[y, x]) - black)
            blue = 3 * (np.int64(u[near, left]) + u[near, right]) + u[far, left] + u[far, right]
            red = 3 * (np.int64(v[near, left]) + v[near, right]) + v[far, left] + v[far, right]
            blue, red = blue - 128 * _WEIGHT, red - 128 * _WEIGHT
            for color in range(3):
                total = matrix[color, 0] * level + matrix[color, 1] * blue + matrix[color, 2] * red
                out[y, x, color] = min(max((total + (1 << _FRACTION_BITS - 1)) >> _FRACTION_BITS, 0), 255)
