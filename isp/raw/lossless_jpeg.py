"""Lossless JPEG (ITU-T T.81, process 14), in any legal layout.

The libraries at hand return garbage without an error for some legal streams, and for most damaged ones. Here
every code must exist, every restart marker must be in its place, and every sample must fit the precision.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from isp.images.jpeg_segments import (
    END,
    FRAME_MARKERS,
    MAX_SEGMENTS,
    RESTART0,
    RESTART_INTERVAL,
    START,
    START_OF_SCAN,
)
from isp.raw.lossless_jpeg_kernel import PADDING, decode_interval
from stages.arrays import Array

_LOSSLESS_FRAME, _HUFFMAN_TABLES = 0xC3, 0xC4
_MARKER = re.compile(rb"\xff[^\x00\xff]")
_END_OF_SCAN = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")
# Encoders flush whole words after their last code.
_SPARE_BYTES = 16


def is_lossless(data: bytes) -> bool:
    return next((marker for marker, *_ in _segments(data) if marker in FRAME_MARKERS), 0) == _LOSSLESS_FRAME


def decode_lossless(data: bytes, most_samples: int, early_dng: bool = False) -> tuple[Array, bool]:
    """Rows × columns × components of samples, and whether coded data were left over after them.

    ``early_dng`` is for DNG 1.0, whose writers put 16 needless bits after the widest difference.
    """
    decoder = _Decoder(min(most_samples, 8 * len(data)), 16 if early_dng else 0)
    for marker, payload, coded in _segments(data):
        if marker == _HUFFMAN_TABLES:
            decoder.define_tables(payload)
        elif marker == RESTART_INTERVAL:
            decoder.restart_interval = int.from_bytes(payload)
        elif marker in FRAME_MARKERS:
            decoder.start_frame(payload)
        elif marker == START_OF_SCAN:
            decoder.scan(payload, coded)
            if not decoder.pending:
                return decoder.samples, decoder.left_over
    raise ValueError("a lossless JPEG stream ends before its last scan")


def _segments(data: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """Each segment's marker and payload, and the coded data that follow a scan's."""
    if not data.startswith(START):
        raise ValueError("a JPEG stream does not start as one")
    position = len(START)
    for _ in range(MAX_SEGMENTS):
        found = _MARKER.search(data, position)
        if found is None or found[0] == END:
            return
        marker, start = found[0][1], found.end()
        position = end = start + max(int.from_bytes(data[start : start + 2]), 2)
        if marker == START_OF_SCAN:
            following = _END_OF_SCAN.search(data, end)
            position = following.start() if following else len(data)
        yield marker, data[start + 2 : end], data[end:position]


@dataclass
class _Decoder:
    most_samples: int
    widest_extra_bits: int
    restart_interval: int = 0
    precision: int = 0
    left_over: bool = False
    tables: dict[int, bytes] = field(default_factory=dict)
    pending: list[tuple[int, int]] = field(default_factory=list)
    """The name and plane of each component that no scan has brought yet."""
    samples: Array = field(default_factory=lambda: np.empty((0, 0, 0), np.uint16))

    def define_tables(self, payload: bytes) -> None:
        position = 0
        while position < len(payload):
            end = position + 17 + sum(payload[position + 1 : position + 17])
            self.tables[payload[position]] = payload[position + 1 : end]
            position = end

    def start_frame(self, payload: bytes) -> None:
        if self.precision or len(payload) < 9 or len(payload) != 6 + 3 * payload[5]:
            raise ValueError("a lossless JPEG stream's frame header is not valid")
        rows, columns, components = int.from_bytes(payload[1:3]), int.from_bytes(payload[3:5]), payload[5]
        if not 0 < rows * columns * components <= self.most_samples:
            raise ValueError("a lossless JPEG stream's size fits neither its data nor its strip or tile")
        if not 2 <= payload[0] <= 16 or (components > 1 and set(payload[7::3]) != {0x11}):
            raise ValueError("a lossless JPEG stream's precision or sampling is not one that DNG allows")
        self.precision = payload[0]
        self.pending = [(name, plane) for plane, name in enumerate(payload[6::3])]
        self.samples = np.empty((rows, columns, components), np.uint16)

    def scan(self, header: bytes, coded: bytes) -> None:
        if len(header) < 6 or len(header) != 4 + 2 * header[0] or header[0] > len(self.pending):
            raise ValueError("a lossless JPEG stream's scan header is not valid")
        predictor, shift = header[-3], header[-1] & 15
        if not 1 <= predictor <= 7 or shift >= self.precision:
            raise ValueError("a lossless JPEG stream's predictor is not valid")
        planes = [self._claim(name) for name in header[1:-3:2]]
        tables = _lookups(tuple(self.tables.get(choice >> 4, b"") for choice in header[2:-3:2]))
        rows, columns, components = self.samples.shape
        in_place = planes == list(range(components))
        out = self.samples if in_place else np.empty((rows, columns, len(planes)), np.uint16)
        first = 1 << (self.precision - shift - 1)
        for part, interval in self._intervals(out.reshape(rows, -1), coded):
            data = np.frombuffer(interval + PADDING, np.uint8)
            used = decode_interval(data, tables, predictor, first, self.widest_extra_bits, part)
            if not 0 <= used <= 8 * len(interval) or int(part.max()) >= 2 * first:
                raise ValueError("a lossless JPEG stream is cut short or holds impossible codes")
            self.left_over |= len(interval[used // 8 :].rstrip(b"\0\xff")) > _SPARE_BYTES
        if shift:
            out <<= shift
        if not in_place:
            self.samples[..., planes] = out

    def _claim(self, name: int) -> int:
        """A component's plane. Some writers repeat or misnumber the names, and mean the frame's order."""
        index = next((index for index, (known, _) in enumerate(self.pending) if known == name), 0)
        return self.pending.pop(index)[1]

    def _intervals(self, out: Array, coded: bytes) -> Iterator[tuple[Array, bytes]]:
        """The rows of each restart interval, and its data without stuffed bytes."""
        rows, columns, _ = self.samples.shape
        step, rest = divmod(self.restart_interval or rows * columns, columns)
        if rest and step < rows:
            raise ValueError("a lossless JPEG stream restarts within a row")
        position = 0
        for number, top in enumerate(range(0, rows, step)):
            found = _MARKER.search(coded, position)
            if top + step < rows and (found is None or found[0][1] != RESTART0 + number % 8):
                raise ValueError("a lossless JPEG stream lacks a restart marker")
            end = found.start() if found else len(coded)
            yield out[top : top + step], coded[position:end].replace(b"\xff\0", b"\xff")
            position = end + 2


@lru_cache(maxsize=4)
def _lookups(definitions: tuple[bytes, ...]) -> Array:
    """The kernel's tables. A definition counts the codes of each length, then lists what they stand for."""
    tables = np.zeros((len(definitions), 1 << 16), np.uint16)
    for table, definition in zip(tables, definitions, strict=True):
        counts, widths = list(definition[:16]), np.frombuffer(definition[16:], np.uint8)
        if not widths.size or sum(counts) != widths.size:
            raise ValueError("a lossless JPEG stream lacks a Huffman table")
        lengths = np.repeat(np.arange(1, 17), counts)
        spans = 1 << (16 - lengths)
        if spans.sum() > table.size:
            raise ValueError("a lossless JPEG stream's Huffman table is not valid")
        entries = np.where(widths <= 16, lengths << 8 | widths, 0).astype(np.uint16)
        table[: spans.sum()] = np.repeat(entries, spans)
    return tables
