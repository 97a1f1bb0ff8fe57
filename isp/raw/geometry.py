"""Where the rows of a dump lie, and which geometries a file's length allows."""

import math
from dataclasses import dataclass

import numpy as np

from isp.raw.packing import PACKINGS, Bytes

_ASPECTS = (4 / 3, 3 / 2, 16 / 9, 16 / 10, 5 / 4, 1.0)
_VIDEO_SIZES = ((640, 480), (1280, 720), (1920, 1080), (2560, 1440), (3840, 2160))
_MOST_PADDING = 256


@dataclass(frozen=True)
class Geometry:
    """One frame of a dump. The width counts samples, which are three to a pixel in linear RGB."""

    width: int
    height: int
    packing: str
    stride: int
    offset: int = 0

    @property
    def row_bytes(self) -> int:
        return PACKINGS[self.packing].row_bytes(self.width)

    @property
    def span(self) -> int:
        """The bytes from the first sample to the last."""
        return self.stride * (self.height - 1) + self.row_bytes

    def rows(self, data: Bytes) -> Bytes:
        """A view of the rows in a file's bytes, without their padding."""
        return np.ndarray((self.height, self.row_bytes), np.uint8, data, self.offset, (self.stride, 1))

    def frame_starts(self, length: int) -> range:
        """Where each frame starts in a file of ``length`` bytes; nowhere, unless whole frames fill it."""
        padded = self.stride * self.height
        # Some drivers leave the last row unpadded, and some put a header before every frame.
        for step, end in (
            (padded, length),
            (padded, length + padded - self.span),
            (self.span, length),
            (padded + self.offset, length + self.offset),
        ):
            if end > self.offset and (end - self.offset) % step == 0:
                return range(self.offset, end, step)
        return range(0)

    def options(self) -> str:
        text = f"--size {self.width}x{self.height} --packing {self.packing}"
        text += f" --stride {self.stride}" if self.stride != self.row_bytes else ""
        return text + (f" --offset {self.offset}" if self.offset else "")


def fitting_geometries(
    length: int, packing: str, size: tuple[int, int] | None, offset: int
) -> list[Geometry]:
    """Geometries whose one frame is exactly ``length`` bytes: near to ``size`` first, then the most usual."""
    layout = PACKINGS[packing]
    found = []
    if size:
        width, height = size
        row, (stride, rest) = layout.row_bytes(width), divmod(length, height)
        if rest == 0 and 0 <= stride - row <= max(_MOST_PADDING, stride // 8) and stride < 2 * row:
            found.append(Geometry(width, height, packing, stride, offset))
        if length and length % row == 0 and 0.75 < length / row / height < 1.5:
            found.append(Geometry(width, length // row, packing, row, offset))
    count = length * layout.pixels // layout.length
    heights = range(max(2, math.isqrt(count // 2) & ~1), math.isqrt(count) + 1, 2)
    shapes = [(count // height, height) for height in heights]
    exact = [(w, h) for w, h in shapes if w % 2 == 0 and layout.row_bytes(w) * h == length]
    exact.sort(key=lambda shape: oddness(*shape))
    return found + [Geometry(w, h, packing, layout.row_bytes(w), offset) for w, h in exact]


def oddness(width: int, height: int) -> float:
    """How unusual a size is for a sensor."""
    if (width, height) in _VIDEO_SIZES:
        return -1.0
    return min(abs(math.log(width / height / aspect)) for aspect in _ASPECTS) + (width % 16 != 0) * 0.05
