"""PNG files to and from pictures. Pillow reads no 16-bit colour, and imagecodecs no metadata."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import imagecodecs
import numpy as np

from isp.images.exif import JPEG_SIGNATURE
from isp.images.limits import check_metadata_size, check_size, damaged
from isp.images.picture import Picture
from isp.images.profiles import MAX_PROFILE_BYTES
from stages.arrays import Array

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_FRAMING = 12  # Length, type and CRC.
_HEADER_END = len(SIGNATURE) + _FRAMING + 13
_COPIED = (b"tEXt", b"zTXt", b"iTXt", b"pHYs")
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_COMPRESSION_LEVEL = 3  # Photographs gain a few percent from the default of 6, in several times the time.


def decode_png(data: bytes, name: str) -> tuple[Array, dict[str, Any]]:
    """The pixels, with any alpha as the last channel, and the metadata as fields of `Picture`."""
    if len(data) < _HEADER_END or data[12:16] != b"IHDR":
        raise damaged(name, "it has no header")
    width, height = struct.unpack_from(">II", data, 16)
    check_size(width, height, len(data), name)
    metadata, essentials = [], [memoryview(SIGNATURE)]
    for kind, chunk in _chunks(data, name):
        if kind in _PIXEL_CHUNKS:
            essentials.append(chunk)
        else:
            metadata.append((kind, bytes(chunk[8:-4])))
    check_metadata_size(sum(len(body) for _, body in metadata), name)
    by_kind = dict(metadata)
    try:
        # Shown the metadata, libpng would print its opinions of it.
        pixels = imagecodecs.png_decode(b"".join(essentials))
        icc = zlib.decompressobj().decompress(
            by_kind.get(b"iCCP", b"").partition(b"\0")[2][1:], MAX_PROFILE_BYTES
        )
    except (imagecodecs.PngError, ValueError, zlib.error) as error:
        raise damaged(name, error) from None
    return pixels, {
        "exif": by_kind.get(b"eXIf", b"").removeprefix(JPEG_SIGNATURE),
        "icc": icc,
        "png_chunks": tuple((kind, body) for kind, body in metadata if kind in _COPIED),
    }


def encode_png(picture: Picture) -> list[bytes | memoryview]:
    pixels = picture.image if picture.alpha is None else np.dstack([picture.image, picture.alpha])
    encoded = memoryview(imagecodecs.png_encode(np.ascontiguousarray(pixels), _COMPRESSION_LEVEL))
    chunks = [(b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.icc))] if picture.icc else []
    chunks += [(b"eXIf", picture.exif)] if picture.exif else []
    metadata = [
        len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
        for kind, body in (*chunks, *picture.png_chunks)
    ]
    return [encoded[:_HEADER_END], *metadata, encoded[_HEADER_END:]]


def _chunks(data: bytes, name: str) -> Iterator[tuple[bytes, memoryview]]:
    position, kind = len(SIGNATURE), b""
    while kind != b"IEND":
        end = position + _FRAMING + int.from_bytes(data[position : position + 4])
        kind = data[position + 4 : position + 8]
        if end > len(data) or not kind.isalpha():
            raise damaged(name, "it is truncated")
        yield kind, memoryview(data)[position:end]
        position = end
