"""How a headerless dump lays its samples out in bytes, and which geometries a file's length allows."""

import math

import numpy as np
from numpy.typing import NDArray

# Pixels in a group, and the bytes that the group takes.
PACKINGS = {"u8": (1, 1), "u16le": (1, 2), "u16be": (1, 2), "mipi10": (4, 5), "mipi12": (2, 3)}
CONTAINER_BITS = {"u8": 8, "u16le": 16, "u16be": 16, "mipi10": 10, "mipi12": 12}
_ASPECTS = (4 / 3, 3 / 2, 16 / 9, 16 / 10, 5 / 4, 1.0)
_VIDEO_SIZES = ((640, 480), (1280, 720), (1920, 1080), (2560, 1440), (3840, 2160))
_MOST_PADDING = 256


def row_bytes(width: int, packing: str) -> int:
    """The length of a row without padding. CSI-2 fills up the last group."""
    pixels, length = PACKINGS[packing]
    return -(-width // pixels) * length


def unpack(rows: NDArray[np.uint8], width: int, packing: str) -> NDArray[np.uint16]:
    """Samples of ``rows``, which is height × ``row_bytes``.

    A MIPI CSI-2 group holds each pixel's high byte, then one byte with all their low bits, the first pixel's
    lowest.
    """
    if packing == "u8":
        return rows.astype(np.uint16)
    if packing in ("u16le", "u16be"):
        return np.ascontiguousarray(rows.view("<u2" if packing == "u16le" else ">u2"), np.uint16)
    pixels, length = PACKINGS[packing]
    low_bits = 8 // pixels
    low = np.ascontiguousarray(rows[:, pixels::length])
    samples = np.empty((len(rows), low.shape[1] * pixels), np.uint16)
    for index in range(pixels):
        high = rows[:, index::length].astype(np.uint16) << low_bits
        samples[:, index::pixels] = high | (low >> (index * low_bits)) & ((1 << low_bits) - 1)
    return np.ascontiguousarray(samples[:, :width])


def fitting_geometries(length: int, size: tuple[int, int] | None, packing: str | None) -> list[str]:
    """Options under which ``length`` bytes are exactly one frame, those nearest to what was asked first."""
    found = _repairs(length, *size, packing) if size and packing else []
    shapes = [
        (
            _oddness(width, height) + (name != (packing or "u16le")) * 0.02,
            f"--size {width}x{height} --packing {name}",
        )
        for name in PACKINGS
        if name == packing or not (name == "u16be" or (name == "u16le" and packing == "u16be"))
        for width, height in _shapes(length, name)
    ]
    return list(dict.fromkeys(found + [text for _, text in sorted(shapes)]))[:5]


def _repairs(length: int, width: int, height: int, packing: str) -> list[str]:
    """Geometries that keep the stated size, or at least its width."""
    found = []
    stride, rest = divmod(length, height)
    for name in dict.fromkeys([packing, "u16le", "u8", "mipi10", "mipi12"]):
        padding = stride - row_bytes(width, name)
        if rest == 0 and 0 <= padding <= (stride // 2 - 1 if name == packing else _MOST_PADDING):
            option = f" --stride {stride}" if padding else ""
            found.append((padding, f"--size {width}x{height} --packing {name}{option}"))
    repairs = [text for _, text in sorted(found)]
    rows, rest = divmod(length, row_bytes(width, packing))
    return [*repairs, f"--size {width}x{rows} --packing {packing}"] if rest == 0 and rows else repairs


def _shapes(length: int, packing: str) -> list[tuple[int, int]]:
    """Even landscape sizes, from square to 2:1."""
    pixels, group_bytes = PACKINGS[packing]
    count = length * pixels // group_bytes
    heights = range(max(2, math.isqrt(count // 2) & ~1), math.isqrt(count) + 1, 2)
    sizes = ((count // height, height) for height in heights)
    return [(w, h) for w, h in sizes if w % 2 == 0 and row_bytes(w, packing) * h == length]


def _oddness(width: int, height: int) -> float:
    if (width, height) in _VIDEO_SIZES:
        return -1.0
    return min(abs(math.log(width / height / aspect)) for aspect in _ASPECTS) + (width % 16 != 0) * 0.05
