"""Walk and write the marker segments of a JPEG file (ITU-T T.81, Annex B)."""

import re
import struct
from dataclasses import dataclass
from typing import NamedTuple

from isp.base.errors import IspError
from isp.images.limits import check_metadata_size, damaged

START, END = b"\xff\xd8", b"\xff\xd9"
APP0, APP1, APP2, APP9, APP13, APP14, APP15 = 0xE0, 0xE1, 0xE2, 0xE9, 0xED, 0xEE, 0xEF
COMMENT, START_OF_SCAN, RESTART_INTERVAL, RESTART0 = 0xFE, 0xDA, 0xDD, 0xD0
FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}

MAX_PAYLOAD = 0xFFFF - 2
MAX_SEGMENTS = 10_000
MAX_SCANS = 200  # Each scan makes the decoder cross the whole image; encoders write about ten.

# Stuffed zeros, restart markers and fill bytes do not end a run of coded data.
_NEXT_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")


class Segment(NamedTuple):
    marker: int
    payload: bytes

    def encode(self) -> bytes:
        return struct.pack(">BBH", 0xFF, self.marker, len(self.payload) + 2) + self.payload

    def is_a(self, marker: int, signature: bytes) -> bool:
        return self.marker == marker and self.payload.startswith(signature)


@dataclass(frozen=True)
class JpegLayout:
    width: int
    height: int
    components: int
    bits: int
    metadata: tuple[Segment, ...]  # Application segments and comments, in the file's order.
    end: int  # Where the image ends, and any trailer starts.


def parse_jpeg(data: bytes, name: str) -> JpegLayout:
    """Check that `data` is a whole JPEG, without decoding it. A decoder would paint a missing end grey."""
    if not data.startswith(START):
        raise IspError(f"{name}: not a JPEG file. Give a JPEG.")

    metadata: list[Segment] = []
    frame, scans, position = b"", 0, len(START)
    for _ in range(MAX_SEGMENTS):
        found = _NEXT_MARKER.search(data, position)
        if found is None:
            raise damaged(name, "it is truncated")
        if found.group() == END:
            break
        marker, start = found.group()[1], found.end()
        position = start + int.from_bytes(data[start : start + 2])
        if position < start + 2 or position > len(data):
            raise damaged(name, "a segment is truncated")
        if APP0 <= marker <= APP15 or marker == COMMENT:
            metadata.append(Segment(marker, data[start + 2 : position]))
        elif marker in FRAME_MARKERS:
            frame = frame or data[start + 2 : position]
        scans += marker == START_OF_SCAN
    else:
        raise damaged(name, f"it has more than {MAX_SEGMENTS} segments")
    if scans > MAX_SCANS:
        raise damaged(name, f"it has more than {MAX_SCANS} scans")
    if len(frame) < 6 or not scans:
        raise damaged(name, "it holds no image")
    check_metadata_size(sum(len(segment.payload) for segment in metadata), name)
    bits, height, width, components = struct.unpack_from(">BHHB", frame)
    return JpegLayout(width, height, components, bits, tuple(metadata), found.end())
