"""Find out whether LibRaw read past a file's end, which several of its decoders do without an error.

They then repeat their last buffer, or a constant. The proof is that the samples depend on what is appended to
the file. That takes further decodings, so it is only sought when the tags or the last row give cause.
"""

import io
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
import rawpy

from isp.raw.quiet import quiet_libraw
from isp.raw.tags import Tag
from isp.raw.tiff import Directory, Tiff
from stages.arrays import Array

_APPENDED_BYTES = 1 << 16
_PIECE, _SEARCHED_ROWS = 64, 32
# Panasonic packs at most 14 pixels in 16 bytes, and reads whole blocks, whose two parts are swapped.
_PANASONIC_BYTES_A_PIXEL, _PANASONIC_BLOCK = 16 / 14, 0x4000


def read_past_end(stream: BinaryIO, raw: Any) -> bool:
    if not (_last_row_repeats(raw.raw_image_visible) or _tags_overrun(stream, raw.raw_image.size)):
        return False
    stream.seek(0)
    data = stream.read()
    first = _samples(data + b"\x5a" * _APPENDED_BYTES)
    if np.array_equal(first, raw.raw_image):
        return False
    # Some formats are known by their length or by their end, so only files of one length can be compared.
    return not np.array_equal(first, _samples(data + bytes(_APPENDED_BYTES)))


def _samples(data: bytes) -> Array:
    with rawpy.RawPy() as raw, quiet_libraw():
        try:
            raw.open_buffer(io.BytesIO(data))
            raw.unpack()
        except (rawpy.LibRawError, OSError):
            return np.empty(0)
        return raw.raw_image.copy()


def _last_row_repeats(samples: Array) -> bool:
    middle = samples.shape[1] * 3 // 4
    return samples[-1, middle : middle + _PIECE].tobytes() in samples[-_SEARCHED_ROWS:-1].tobytes()


def _tags_overrun(stream: BinaryIO, pixels: int) -> bool:
    with suppress(ValueError):
        first = Tiff(stream).first
        if first.tiff.read(0, 4) == b"IIU\0":
            blocks = -(-pixels * _PANASONIC_BYTES_A_PIXEL // _PANASONIC_BLOCK)
            start = first.integer(Tag.PanasonicRawOffset) or first.integer(Tag.StripOffsets)
            stated = first.integer(Tag.StripByteCounts)
            return start + max(blocks * _PANASONIC_BLOCK, stated) > first.tiff.size
        return any(_data_end(image) > first.tiff.size for image in (first, *first.children(Tag.SubIFDs)))
    return False


def _data_end(image: Directory) -> float:
    pairs = (Tag.StripOffsets, Tag.StripByteCounts), (Tag.TileOffsets, Tag.TileByteCounts)
    return max(float((image.numbers(start) + image.numbers(count)).max(initial=0)) for start, count in pairs)
