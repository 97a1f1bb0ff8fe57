"""What flows between two stages."""

from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from stages.arrays import Array
from stages.color.yuv import Encoding
from stages.core.companding import Companding
from stages.core.layout import Layout

MAX_BITS = 24
MAX_HEADROOM = 8
YUV_SCALE = 256
"""The 8-bit code that a YUV sample of 1.0 stands for. Neutral chroma is then one half at any width."""


class Kind(StrEnum):
    RAW = "raw"  # the sensor's codes, black level included
    MOSAIC = "mosaic"  # linear samples in the sensor's layout
    CAMERA_RGB = "camera_rgb"
    LINEAR_SRGB = "linear_srgb"
    SRGB = "srgb"  # gamma-encoded
    YUV = "yuv"  # luma and two colour differences, each at every pixel

    @property
    def is_rgb(self) -> bool:
        """Whether each pixel has a whole colour, as it has in YUV too."""
        return self not in (Kind.RAW, Kind.MOSAIC)


RGB_KINDS = (Kind.CAMERA_RGB, Kind.LINEAR_SRGB, Kind.SRGB)


class Signal(NamedTuple):
    """The kind, size and number format of one stage's samples. Black is 0 and white is ``white``."""

    kind: Kind
    layout: Layout
    width: int
    height: int
    bits: int = 16
    """The width of the codes from black to white. For floats, the precision with which tables are read."""
    integer: bool = True
    signed: bool = False
    """Whether samples may lie below black, as far as they may lie above it."""
    headroom: int = 0
    """Bits, or stops, above white."""
    gains: tuple[float, ...] = (1.0, 1.0, 1.0)
    """What white balance and exposure have multiplied red, green and blue by, and their noise with them."""
    shading: Array | None = None
    """The grid of lens-shading gains that has been applied, if any."""
    encoding: Encoding = Encoding()
    """What the samples mean, if they are YUV."""
    pixel_aspect: float = 1.0
    """A pixel's width over its height. The picture is stretched at the end to make up for it."""
    companding: Companding | None = None
    """The sensor's curve, once it has been undone."""
    rebuilt: bool = False
    """Whether clipped channels have been rebuilt, so that white balance need not clip the others."""

    @property
    def pattern(self) -> str:
        return self.layout.pattern

    @property
    def planes(self) -> int:
        return self.layout.planes

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.layout.planes, self.height, self.width

    @property
    def white(self) -> int:
        """The sample at full scale. Raw signals keep the sensor's codes, as floats too."""
        return (1 << self.bits) - 1 if self.integer or self.kind == Kind.RAW else 1

    @property
    def ceiling(self) -> int:
        return 1 << self.headroom if self.white == 1 else (1 << (self.bits + self.headroom)) - 1

    @property
    def floor(self) -> int:
        return -self.ceiling - self.integer if self.signed else 0

    @property
    def word_bits(self) -> int:
        """The wires that a sample needs."""
        return self.bits + self.headroom + self.signed

    @property
    def is_plain(self) -> bool:
        """Whether all samples lie from black to white."""
        return not (self.signed or self.headroom)

    @property
    def dtype(self) -> Any:
        if not self.integer:
            return np.float32
        return np.uint16 if self.is_plain and self.bits <= 16 else np.int32


def as_planes(pixels: Array) -> Array:
    """H×W samples or H×W×3 colours as planes × rows × columns, without a copy."""
    return pixels[None] if pixels.ndim == 2 else np.moveaxis(pixels, -1, 0)


def as_pixels(planes: Array) -> Array:
    return planes[0] if len(planes) == 1 else np.moveaxis(planes, 0, -1)
