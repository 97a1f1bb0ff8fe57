"""The directories of tags that EXIF blocks, TIFF files and raw files share. Pillow codes each one.

Pillow's own `Exif` guesses each tag's type again when it writes, and moves maker notes, which breaks the
offsets inside them. Here every tag keeps its type, and a maker note its place.
"""

import io
import struct
import sys
from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple

BYTE, TEXT, SHORT, LONG, RATIONAL, UNDEFINED = 1, 2, 3, 4, 5, 7
MAKER_NOTE = 0x927C
ENTRY_BYTES = 12

_LAST_PLAIN_TYPE = 12  # Later ones hold offsets, which mean nothing in another file.
_PHOTO, _GPS, _INTEROP = 0x8769, 0x8825, 0xA005
_THUMBNAIL_START, _THUMBNAIL_LENGTH = 0x0201, 0x0202
_POINTERS = (_PHOTO, _GPS, _INTEROP)
_NO_SCHEMA = 0  # In a group that it knows, Pillow cuts values to the counts that it expects.
_HEADER_BYTES = 8
_BIG_TIFF = (b"II+\0", b"MM\0+")


class Entry(NamedTuple):
    kind: int
    value: Any
    """Bytes for text and byte types; else a number, or a tuple of them."""


Directory = dict[int, Entry]


@dataclass
class Tags:
    """A picture's first directory, and those that hang from it."""

    main: Directory = field(default_factory=dict)
    photo: Directory = field(default_factory=dict)
    gps: Directory = field(default_factory=dict)
    interop: Directory = field(default_factory=dict)
    thumbnail_tags: Directory = field(default_factory=dict)
    thumbnail: bytes = b""
    note_offset: int = 0
    """Where the maker note must lie, or 0 for anywhere."""
    order: str = "<"
    is_damaged: bool = False
    """Some tags could not be read."""


def value_of(directory: Directory, tag: int) -> Any:
    return directory[tag].value if tag in directory else None


def read_tags(stream: BinaryIO, base: int = 0, wanted: Container[int] | None = None) -> Tags:
    """All that can be read of the structure at ``base``; of its first directory, the ``wanted`` tags."""
    reader = _Reader(stream, base)
    tags = Tags(order=reader.order)
    tags.main, pointers, following = reader.directory(reader.first, wanted)
    tags.gps = reader.directory(pointers.get(_GPS))[0]
    tags.photo, pointers, _ = reader.directory(pointers.get(_PHOTO))
    tags.interop = reader.directory(pointers.get(_INTEROP))[0]
    tags.is_damaged = reader.is_damaged
    second = reader.directory(following, None if wanted is None else ())[0]
    start, length = value_of(second, _THUMBNAIL_START), value_of(second, _THUMBNAIL_LENGTH)
    if isinstance(start, int) and isinstance(length, int) and 0 < start < start + length <= reader.size:
        stream.seek(base + start)
        tags.thumbnail_tags, tags.thumbnail = second, stream.read(length)
    return tags


def parse_tags(data: bytes) -> Tags:
    """The tags of an EXIF block or of a whole TIFF file."""
    if not data:
        return Tags()
    tags = read_tags(io.BytesIO(data))
    note = value_of(tags.photo, MAKER_NOTE)
    if isinstance(note, bytes) and len(note) > 4:
        tags.note_offset = max(data.find(note, _HEADER_BYTES), 0)
    return tags


def pack_tags(tags: Tags) -> bytes:
    """A TIFF structure. The first directory comes last, and its ``StripOffsets`` count from the end."""
    data = bytearray(_HEADER_BYTES)

    def append(part: bytes) -> int:
        data.extend(bytes(len(data) % 2) + part)
        return len(data) - len(part)

    def append_directory(entries: Directory) -> int:
        return append(_pack_directory(entries, tags.order, len(data) + len(data) % 2))

    def pointer(tag: int, entries: Directory) -> Directory:
        return {tag: Entry(LONG, append_directory(entries))} if entries else {}

    photo, following = dict(tags.photo), 0
    note = value_of(photo, MAKER_NOTE) if tags.note_offset else None
    if note:
        data += bytes(tags.note_offset - len(data)) + note
        photo[MAKER_NOTE] = Entry(LONG, tags.note_offset)
    photo |= pointer(_INTEROP, tags.interop)
    main = tags.main | pointer(_PHOTO, photo) | pointer(_GPS, tags.gps)
    if note:  # Its entry was packed as a number, which is the offset of these bytes.
        entry = main[_PHOTO].value + 2 + ENTRY_BYTES * sorted(photo).index(MAKER_NOTE)
        struct.pack_into(f"{tags.order}HI", data, entry + 2, UNDEFINED, len(note))
    if tags.thumbnail:
        start = Entry(LONG, append(tags.thumbnail))
        following = append_directory(tags.thumbnail_tags | {_THUMBNAIL_START: start})
    first = append_directory(main)
    struct.pack_into(f"{tags.order}I", data, first + 2 + ENTRY_BYTES * len(main), following)
    struct.pack_into(f"{tags.order}2sHI", data, 0, _prefix(tags.order), 42, first)
    return bytes(data)


def _prefix(order: str) -> bytes:
    return b"II" if order == "<" else b"MM"


def _pack_directory(entries: Directory, order: str, offset: int) -> bytes:
    from PIL.TiffImagePlugin import ImageFileDirectory_v2

    directory = ImageFileDirectory_v2(prefix=_prefix(order), group=_NO_SCHEMA)
    for tag, (kind, value) in entries.items():
        directory.tagtype[tag] = kind
        directory[tag] = value
    return directory.tobytes(offset)


class _Reader:
    """Shows Pillow a stream from ``base`` on. It stops at the end, or if its tags overlap too much."""

    def __init__(self, stream: BinaryIO, base: int) -> None:
        self.stream, self.base, self.position = stream, base, 0
        self.size = stream.seek(0, io.SEEK_END) - base
        self.allowance = 2 * self.size
        stream.seek(base)
        header = stream.read(2 * _HEADER_BYTES).ljust(2 * _HEADER_BYTES, b"\0")
        self.order = "<" if header.startswith(b"II") else ">"
        self.is_damaged = header[:2] != _prefix(self.order)
        # Makers vary the version number, and Pillow knows BigTIFF's in only one byte order.
        is_big = header.startswith(_BIG_TIFF)
        self.header = b"II+\0" + header[4:] if is_big else b"II*\0" + header[4:_HEADER_BYTES]
        (first,) = struct.unpack_from(self.order + ("8xQ" if is_big else "4xI"), header)
        self.first = None if self.is_damaged else first

    def directory(
        self, offset: object, wanted: Container[int] | None = None
    ) -> tuple[Directory, dict[int, object], object]:
        """The entries, the offsets of the directories below, and that of the next one."""
        from PIL.TiffImagePlugin import ImageFileDirectory_v2

        if not isinstance(offset, int) or not offset:
            return {}, {}, None
        found = ImageFileDirectory_v2(self.header, _prefix(self.order), _NO_SCHEMA)
        following = None
        try:
            self.seek(offset)
            found.load(self)  # type: ignore[arg-type]
            following = found.next
        except EOFError:
            self.is_damaged = True
        entries = {}
        for tag, kind in found.tagtype.items():
            if kind <= _LAST_PLAIN_TYPE and tag not in _POINTERS and (wanted is None or tag in wanted):
                # Pillow takes text for Latin-1, whatever it is; this restores the bytes.
                entries[tag] = Entry(kind, found[tag].encode("latin-1") if kind == TEXT else found[tag])
        return entries, {tag: found[tag] for tag in _POINTERS if tag in found}, following

    def tell(self) -> int:
        return self.position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> None:
        # Told the true end, Pillow would skip a tag that passes it, with only a warning of its own.
        self.position = sys.maxsize if whence == io.SEEK_END else offset

    def read(self, length: int) -> bytes:
        self.allowance -= length
        if self.allowance < 0 or not 0 <= self.position <= self.size - length:
            raise EOFError  # An OSError would become such a warning too.
        self.stream.seek(self.base + self.position)
        self.position += length
        return self.stream.read(length)
