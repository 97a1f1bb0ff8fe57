"""How a headerless dump lays its samples out in bytes."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from stages.arrays import Array

Bytes = NDArray[np.uint8]
Field = tuple[int, int, int]
"""A run of bits: its byte in the group, its lowest bit in that byte, and its length."""


@dataclass(frozen=True)
class Packing:
    """A group of bytes that holds a whole number of pixels."""

    bits: int
    word: str | None = None
    """NumPy's name for the type, where each pixel is a word of its own."""
    fields: tuple[tuple[Field, ...], ...] = ()
    """Otherwise, where the bits of each pixel lie, lowest first."""

    @property
    def pixels(self) -> int:
        return len(self.fields) or 1

    @property
    def length(self) -> int:
        return self.pixels * self.bits // 8

    def row_bytes(self, width: int) -> int:
        """The length of a row without padding. The last group is filled up."""
        return -(-width // self.pixels) * self.length

    def widest(self, stride: int) -> int:
        """The most pixels that a row of ``stride`` bytes holds."""
        return stride // self.length * self.pixels

    def unpack(self, rows: Bytes) -> Array:
        """The samples of whole groups along the last axis: ``uint16``, or ``uint32`` for wider words."""
        if self.word:
            return np.ascontiguousarray(rows.view(self.word), np.uint32 if self.bits > 16 else np.uint16)
        samples = np.empty((*rows.shape[:-1], self.widest(rows.shape[-1])), np.uint16)
        columns = [rows[..., byte :: self.length].astype(np.uint16) for byte in range(self.length)]
        for index, fields in enumerate(self.fields):
            places = accumulate((count for _, _, count in fields), initial=0)
            first, *rest = (
                (columns[byte] if count == 8 else columns[byte] >> low & (1 << count) - 1) << place
                for (byte, low, count), place in zip(fields, places, strict=False)
            )
            samples[..., index :: self.pixels] = sum(rest, first)
        return samples


def _run(start: int, count: int) -> tuple[Field, ...]:
    """``count`` bits from bit ``start`` of a group that is filled from the low end of each byte."""
    byte, low = divmod(start, 8)
    taken = min(count, 8 - low)
    return ((byte, low, taken), *(_run(start + taken, count - taken) if count > taken else ()))


def _mipi(bits: int, pixels: int) -> Packing:
    """MIPI CSI-2: each pixel's high byte, then all their low bits, the first pixel's lowest."""
    low = bits - 8
    return Packing(bits, fields=tuple((*_run(8 * pixels + i * low, low), (i, 0, 8)) for i in range(pixels)))


def _genicam(bits: int, pixels: int) -> Packing:
    """GenICam: one pixel after another with no gaps, low bits first."""
    return Packing(bits, fields=tuple(_run(i * bits, bits) for i in range(pixels)))


def _tiff(bits: int, pixels: int) -> Packing:
    """TIFF and DNG: no gaps, high bits first. That is GenICam's order, read from the group's other end."""
    mirror = _genicam(bits, pixels)
    last = mirror.length - 1
    fields = (tuple((last - byte, low, count) for byte, low, count in each) for each in mirror.fields)
    return Packing(bits, fields=tuple(fields)[::-1])


# Where the pixels cannot decide between two packings, the earlier one is suggested.
PACKINGS = {
    "u16le": Packing(16, "<u2"),
    "u8": Packing(8, "u1"),
    "mipi10": _mipi(10, 4),
    "mipi12": _mipi(12, 2),
    "mipi14": _mipi(14, 4),
    "u16be": Packing(16, ">u2"),
    "10p": _genicam(10, 4),
    "12p": _genicam(12, 2),
    # GigE Vision: both pixels' low bits lie between their high bytes.
    "12packed": Packing(12, fields=(((1, 0, 4), (0, 0, 8)), ((1, 4, 4), (2, 0, 8)))),
    "msb10": _tiff(10, 4),
    "msb12": _tiff(12, 2),
    "msb14": _tiff(14, 4),
    "u32le": Packing(32, "<u4"),
}
