"""PNG files to and from pictures. Pillow reads no 16-bit colour, and imagecodecs no metadata."""

import struct
import zlib
from collections.abc import Iterator

import imagecodecs
import numpy as np

from isp.images.limits import check_metadata_size, check_size, damaged
from isp.images.metadata import Metadata
from isp.images.png_metadata import metadata_chunks, read_metadata
from stages.arrays import Array

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_FRAMING = 12  # Length, type and CRC.
_HEADER_END = len(SIGNATURE) + _FRAMING + 13
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_COMPRESSION_LEVEL = 3  # Photographs gain a few percent from the default of 6, in several times the time.


def decode_png(data: bytes, name: str) -> tuple[Array, Metadata]:
    """The pixels, with any alpha as the last channel, and the metadata."""
    if len(data) < _HEADER_END or data[12:16] != b"IHDR":
        raise damaged(name, "it has no header")
    width, height = struct.unpack_from(">II", data, 16)
    check_size(width, height, len(data), name)
    metadata, essentials = [], [memoryview(SIGNATURE)]
    end = len(SIGNATURE)
    for kind, chunk in _chunks(data, name):
        end += len(chunk)
        if kind in _PIXEL_CHUNKS:
            essentials.append(chunk)
        else:
            metadata.append((kind, bytes(chunk[8:-4])))
    check_metadata_size(sum(len(body) for _, body in metadata), name)
    try:
        # Shown the metadata, libpng would print its opinions of it.
        pixels = imagecodecs.png_decode(b"".join(essentials))
    except (imagecodecs.PngError, ValueError) as error:
        raise damaged(name, error) from None
    try:
        return pixels, read_metadata(metadata, data[end:])
    except (struct.error, zlib.error):
        raise damaged(name, "its colour space cannot be read") from None


def encode_png(pixels: Array, metadata: Metadata) -> list[bytes | memoryview]:
    encoded = memoryview(imagecodecs.png_encode(np.ascontiguousarray(pixels), _COMPRESSION_LEVEL))
    chunks = [
        len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
        for kind, body in metadata_chunks(metadata)
    ]
    return [encoded[:_HEADER_END], *chunks, encoded[_HEADER_END:]]


def _chunks(data: bytes, name: str) -> Iterator[tuple[bytes, memoryview]]:
    position, kind = len(SIGNATURE), b""
    while kind != b"IEND":
        end = position + _FRAMING + int.from_bytes(data[position : position + 4])
        kind = data[position + 4 : position + 8]
        if end > len(data) or not kind.isalpha():
            raise damaged(name, "it is truncated")
        yield kind, memoryview(data)[position:end]
        position = end
