"""JPEG files to and from pictures."""

import re
import struct

import imagecodecs
import numpy as np
import simplejpeg

from isp.base.errors import IspError, warn
from isp.images.jpeg_metadata import metadata_segments, read_metadata
from isp.images.jpeg_segments import (
    APP0,
    END,
    FRAME_MARKERS,
    RESTART0,
    RESTART_INTERVAL,
    START,
    START_OF_SCAN,
    JpegLayout,
    Segment,
    parse_jpeg,
)
from isp.images.limits import check_size, damaged, not_rgb
from isp.images.metadata import Metadata
from isp.images.stored_mappings import mappings_to_segments
from stages.arrays import Array
from stages.side.mappings import Mappings
from stages.threads import run_parallel

MAX_SIDE = 65_500

_BLOCK = 8
_BAND_ROWS = 64  # Its blocks must number under 65,536 at the greatest width.
# libjpeg's words for pixels that it had to make up, and for coded data that it had no pixels for.
_LOST_PIXELS = re.compile(
    "premature end|bad \\w+ code|instead of RST|inconsistent progression", re.IGNORECASE
)
_SPARE_DATA = re.compile(r"(\d+) extraneous bytes before marker 0x(..)")
_MOST_STRAY_BYTES = 16  # Some cameras leave a few after a sound scan.


def decode_jpeg(data: bytes, name: str) -> tuple[Array, Metadata]:
    layout = parse_jpeg(data, name)
    if layout.components not in (1, 3):
        raise not_rgb(name, "CMYK")
    if layout.bits != 8:
        raise not_rgb(name, f"{layout.bits}-bit JPEG")
    check_size(layout.width, layout.height, len(data), name)
    return checked_pixels(data, layout, name), read_metadata(layout, data[layout.end :])


def checked_pixels(data: bytes, layout: JpegLayout, name: str) -> Array:
    """libjpeg paints over damage with a mere warning, and only simplejpeg passes that on."""
    try:
        return np.asarray(
            simplejpeg.decode_jpeg(data, "RGB" if layout.components == 3 else "GRAY", strict=True)
        )
    except ValueError as error:
        complaint = str(error)
    spare = _SPARE_DATA.search(complaint)
    if _LOST_PIXELS.search(complaint) or (spare and _is_coded_data(data, layout, int(spare[1]), spare[2])):
        raise damaged(name, f"part of its pixel data is missing or corrupt ({complaint})")
    try:
        pixels = imagecodecs.jpeg8_decode(data)
    except (imagecodecs.Jpeg8Error, ValueError) as error:
        raise damaged(name, error) from None
    if not (spare and spare[2] == END[1:].hex()):  # Only at the very end has all been checked.
        warn(f"{name}: is an irregular JPEG ({complaint}), so damage would go unnoticed. Look at the result.")
    return pixels


def _is_coded_data(data: bytes, layout: JpegLayout, count: int, marker: str) -> bool:
    """Whether bytes that the decoder skipped show that it lost its way, and are no mere padding."""
    if marker != END[1:].hex():
        return count > _MOST_STRAY_BYTES and RESTART0 <= int(marker, 16) < RESTART0 + 8
    end = layout.end - len(END)
    return len(data[end - count : end].rstrip(b"\0\xff")) > _MOST_STRAY_BYTES


def check_quality(quality: int) -> None:
    if not 1 <= quality <= 100:
        raise IspError(f"JPEG quality runs from 1 to 100, not {quality}.")


def encode_jpeg(
    image: Array, mappings: Mappings | None, metadata: Metadata, quality: int
) -> tuple[list[bytes | memoryview], list[str]]:
    """The pieces of a baseline JPEG with full-resolution chroma, and the names of what it cannot hold."""
    height, width = image.shape[:2]
    if max(height, width) > MAX_SIDE:
        raise ValueError(f"a JPEG cannot be over {MAX_SIDE:,} pixels on a side. Write a PNG or TIFF.")
    check_quality(quality)
    ours = mappings_to_segments(mappings) if mappings else []
    segments, lost = metadata_segments(metadata, (width, height), ours)
    return [START, *(each.encode() for each in segments), *_encode_in_bands(image, quality), END], lost


def _encode_in_bands(image: Array, quality: int) -> list[bytes | memoryview]:
    """Encode bands on all cores. With the same tables, they join as the restart intervals of one scan."""

    def encode(top: int) -> bytes:
        band = image[top : top + _BAND_ROWS]
        if band.dtype == np.uint16:
            band = ((band.astype(np.uint32) + 128) // 257).astype(np.uint8)
        band = np.ascontiguousarray(band)
        return bytes(imagecodecs.jpeg8_encode(band, quality, subsampling="444", optimize=False))

    height, width = image.shape[:2]
    bands = run_parallel(encode, range(0, height, _BAND_ROWS), apart=True)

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
