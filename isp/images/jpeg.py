"""JPEG files to and from pictures."""

import struct
from typing import Any

import imagecodecs
import numpy as np

from isp.base.errors import warn
from isp.images.exif import JPEG_SIGNATURE as EXIF_SIGNATURE
from isp.images.jpeg_segments import (
    APP0,
    APP1,
    APP2,
    APP14,
    COMMENT,
    END,
    FRAME_MARKERS,
    MAX_PAYLOAD,
    RESTART0,
    RESTART_INTERVAL,
    START,
    START_OF_SCAN,
    Segment,
    parse_jpeg,
)
from isp.images.limits import check_size, damaged, not_rgb
from isp.images.picture import Picture
from isp.images.stored_mappings import is_mappings_segment, mappings_to_segments
from stages.arrays import Array
from stages.threads import run_parallel

MAX_SIDE = 65_500

_ICC_SIGNATURE = b"ICC_PROFILE\0"
_ICC_PART = MAX_PAYLOAD - len(_ICC_SIGNATURE) - 2
_JFIF = Segment(APP0, b"JFIF\0\x01\x01\0\0\x01\0\x01\0\0")
# Besides EXIF and ICC: how the old pixels were coded, and an index of the images that followed them.
_NOT_COPIED = ((APP1, EXIF_SIGNATURE), (APP2, _ICC_SIGNATURE), (APP14, b"Adobe"), (APP2, b"MPF\0"))
_BLOCK = 8
_BAND_ROWS = 64  # Its blocks must number under 65,536 at the greatest width.


def decode_jpeg(data: bytes, name: str) -> tuple[Array, dict[str, Any]]:
    """The pixels, and the metadata as fields of `Picture`. Mappings are read on their own."""
    layout = parse_jpeg(data, name)
    if layout.components not in (1, 3):
        raise not_rgb(name, "CMYK")
    if layout.bits != 8:
        raise not_rgb(name, f"{layout.bits}-bit JPEG")
    check_size(layout.width, layout.height, len(data), name)
    try:
        pixels = imagecodecs.jpeg8_decode(data)
    except (imagecodecs.Jpeg8Error, ValueError) as error:
        raise damaged(name, error) from None

    def payloads(marker: int, signature: bytes) -> list[bytes]:
        return [each.payload[len(signature) :] for each in layout.metadata if each.is_a(marker, signature)]

    return pixels, {
        "exif": next(iter(payloads(APP1, EXIF_SIGNATURE)), b""),
        "icc": b"".join(part[2:] for part in sorted(payloads(APP2, _ICC_SIGNATURE))),
        "jpeg_segments": tuple(
            each
            for each in layout.metadata
            if not is_mappings_segment(each) and not any(each.is_a(*kind) for kind in _NOT_COPIED)
        ),
    }


def encode_jpeg(picture: Picture, quality: int) -> list[bytes | memoryview]:
    """The pieces of a baseline JPEG with full-resolution chroma."""
    height, width = picture.image.shape[:2]
    if max(height, width) > MAX_SIDE:
        raise ValueError(f"a JPEG cannot be over {MAX_SIDE:,} pixels on a side. Write a PNG or TIFF.")
    if not 1 <= quality <= 100:
        raise ValueError(f"JPEG quality runs from 1 to 100, not {quality}.")
    if picture.alpha is not None and picture.alpha.min() < np.iinfo(picture.alpha.dtype).max:
        warn(f"{picture.source}: a JPEG cannot hold its transparency. Write a PNG or TIFF to keep it.")
    metadata = [segment.encode() for segment in _metadata(picture)]
    return [START, *metadata, *_encode_in_bands(picture.image, quality), END]


def _metadata(picture: Picture) -> list[Segment]:
    segments = [each for each in picture.jpeg_segments if each.marker == APP0] or [_JFIF]
    if len(picture.exif) > MAX_PAYLOAD - len(EXIF_SIGNATURE):
        warn(f"{picture.source}: its EXIF is too large for a JPEG. Write a PNG to keep it.")
    elif picture.exif:
        segments.append(Segment(APP1, EXIF_SIGNATURE + picture.exif))
    parts = [picture.icc[start : start + _ICC_PART] for start in range(0, len(picture.icc), _ICC_PART)]
    for number, part in enumerate(parts, 1):
        segments.append(Segment(APP2, _ICC_SIGNATURE + bytes([number, len(parts)]) + part))
    segments += [each for each in picture.jpeg_segments if each.marker not in (APP0, COMMENT)]
    segments += mappings_to_segments(picture.mappings) if picture.mappings else []
    return segments + [each for each in picture.jpeg_segments if each.marker == COMMENT]


def _encode_in_bands(image: Array, quality: int) -> list[bytes | memoryview]:
    """Encode bands on all cores. With the same tables, they join as the restart intervals of one scan."""

    def encode(top: int) -> bytes:
        band = image[top : top + _BAND_ROWS]
        if band.dtype == np.uint16:
            band = ((band.astype(np.uint32) + 128) // 257).astype(np.uint8)
        band = np.ascontiguousarray(band)
        return bytes(imagecodecs.jpeg8_encode(band, quality, subsampling="444", optimize=False))

    height, width = image.shape[:2]
    bands = run_parallel(encode, range(0, height, _BAND_ROWS))

    header: list[Segment] = []
    position = len(START)
    while not header or header[-1].marker != START_OF_SCAN:
        marker, length = struct.unpack_from(">xBH", bands[0], position)
        payload = bands[0][position + 4 : position + 2 + length]
        if marker in FRAME_MARKERS:
            payload = payload[:1] + height.to_bytes(2) + payload[3:]
        header.append(Segment(marker, payload))
        position += 2 + length
    blocks_a_band = -(-width // _BLOCK) * (_BAND_ROWS // _BLOCK)
    header.insert(-1, Segment(RESTART_INTERVAL, blocks_a_band.to_bytes(2)))

    pieces: list[bytes | memoryview] = [each.encode() for each in header if each.marker != APP0]
    for index, band in enumerate(bands):
        pieces += [memoryview(band)[position : -len(END)], bytes([0xFF, RESTART0 + index % 8])]
    return pieces[:-1]
