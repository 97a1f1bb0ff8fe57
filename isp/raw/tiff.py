"""Read the tags of a TIFF structure: DNG, most makers' raw formats, and the EXIF block inside the others.

General TIFF libraries refuse the makers' variants of the header and decode every tag that they meet. This
reads only the tags asked for, and checks each length against the file before reading it.
"""

import io
import struct
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from isp.raw.limits import DAMAGED
from isp.raw.tags import Tag

MAX_TAG_BYTES = 64 << 20
MAX_DIRECTORIES = 64
_MAX_ENTRIES = 4096
_BIG_TIFF = 43
_RATIONALS = (5, 10)
_TYPES = {
    1: "u1", 2: "u1", 3: "u2", 4: "u4", 5: "u4", 6: "i1", 7: "u1", 8: "i2",
    9: "i4", 10: "i4", 11: "f4", 12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8",
}  # fmt: skip


class Tiff:
    """A TIFF structure that starts ``base`` bytes into a stream. Damage raises ValueError."""

    def __init__(self, stream: BinaryIO, base: int = 0) -> None:
        self.stream, self.base = stream, base
        self.size = stream.seek(0, io.SEEK_END) - base
        self.order = "<" if self.read(0, 2) == b"II" else ">"
        big = self.unpack("H", 2) == _BIG_TIFF
        self.count_format, self.offset_format = ("Q", "Q") if big else ("H", "I")
        self.first = Directory(self, self.unpack(self.offset_format, 8 if big else 4))

    def read(self, offset: int, length: int) -> bytes:
        if length > MAX_TAG_BYTES:
            raise ValueError(
                f"a tag of {length:,} bytes is over the limit of {MAX_TAG_BYTES >> 20} MiB. {DAMAGED}"
            )
        if not 0 <= offset <= self.size - length:
            raise ValueError(f"its tags point past its end. {DAMAGED}")
        self.stream.seek(self.base + offset)
        return self.stream.read(length)

    def read_into(self, offset: int, buffer: NDArray[np.uint8]) -> None:
        self.stream.seek(self.base + offset)
        if self.stream.readinto(buffer) != buffer.size:  # type: ignore[attr-defined]
            raise ValueError("the file shrank while it was read")

    def unpack(self, code: str, offset: int) -> int:
        code = self.order + code
        return int(struct.unpack(code, self.read(offset, struct.calcsize(code)))[0])


class Directory:
    """One image file directory. A tag that is missing reads as empty."""

    def __init__(self, tiff: Tiff, offset: int) -> None:
        self.tiff, self.offset = tiff, offset
        count = tiff.unpack(tiff.count_format, offset)
        if count > _MAX_ENTRIES:
            raise ValueError(f"a directory claims {count:,} tags. {DAMAGED}")
        word = tiff.offset_format
        entry = struct.Struct(f"{tiff.order}HH{word}{struct.calcsize(word)}s")
        start = offset + struct.calcsize(tiff.count_format)
        table = tiff.read(start, count * entry.size)
        self._end = start + len(table)
        self._entries = {tag: rest for tag, *rest in entry.iter_unpack(table) if rest[0] in _TYPES}

    @property
    def has_next(self) -> bool:
        return self.tiff.unpack(self.tiff.offset_format, self._end) != 0

    def __contains__(self, tag: Tag) -> bool:
        return tag in self._entries

    def data(self, tag: Tag) -> bytes:
        if tag not in self:
            return b""
        kind, count, field = self._entries[tag]
        length = count * np.dtype(_TYPES[kind]).itemsize * (2 if kind in _RATIONALS else 1)
        if length <= len(field):
            return bytes(field[:length])
        return self.tiff.read(struct.unpack(self.tiff.order + self.tiff.offset_format, field)[0], length)

    def text(self, tag: Tag) -> str:
        return clean_text(self.data(tag))

    def numbers(self, tag: Tag) -> NDArray[np.float64]:
        """The tag's values; none if one is undefined, which is how some writers say "unknown" (0/0)."""
        if tag not in self:
            return np.empty(0)
        kind = self._entries[tag][0]
        with np.errstate(all="ignore"):
            values = np.frombuffer(self.data(tag), self.tiff.order + _TYPES[kind]).astype(np.float64)
            if kind in _RATIONALS:
                values = values[::2] / values[1::2]
        return values if (np.abs(values) < 2.0**53).all() else np.empty(0)

    def number(self, tag: Tag, default: float = 0.0) -> float:
        values = self.numbers(tag)
        return float(values[0]) if values.size else default

    def integer(self, tag: Tag, default: int = 0) -> int:
        return int(self.number(tag, default))

    def integers(self, tag: Tag, default: tuple[int, ...]) -> tuple[int, ...]:
        """As many whole numbers as ``default`` has."""
        values = self.numbers(tag)
        if values.size not in (0, len(default)):
            raise ValueError(f"{tag.name} has {values.size} values instead of {len(default)}. {DAMAGED}")
        return tuple(round(value) for value in values.tolist()) or default

    def children(self, tag: Tag) -> list["Directory"]:
        return [Directory(self.tiff, int(offset)) for offset in self.numbers(tag)[:MAX_DIRECTORIES]]


def clean_text(data: bytes) -> str:
    """A NUL-terminated name, without the control characters that would act on a terminal."""
    text = data[:256].partition(b"\0")[0].decode("utf-8", "replace")
    return "".join(filter(str.isprintable, text)).strip()
