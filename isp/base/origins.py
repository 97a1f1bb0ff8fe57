"""Which input a picture was made from, so that a batch replaces only its own work.

The record is an extended attribute of the picture, whose bytes therefore depend on nothing but its content.
Where a file system has no such attributes, it is a hidden file beside the picture. A picture without a
record, from an earlier release or copied without it, has to be compared with the new one.
"""

import hashlib
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from isp.base.file_kinds import Kind, kind_of

_ATTRIBUTE = "user.camera-isp.origin"
_VERSION = "2"
_NONE = "-"
_HEAD_BYTES, _BLOCK_BYTES, _BLOCKS = 1 << 18, 1 << 14, 48
_DATE = re.compile(rb":[01][0-9]:[0-3][0-9] (?!00:00:00)[0-2][0-9]:[0-5][0-9]:[0-5][0-9]")
_YEAR_DIGITS = 4
# Our JPEGs state a restart interval just before their scan, and keep chroma at full resolution.
_OUR_JPEG = re.compile(
    rb"\xff\xc0\0\x11\x08.{4}\x03\x01\x11\0\x02\x11\x01\x03\x11\x01.{,600}\xff\xdd\0\x04..\xff\xda", re.DOTALL
)
_OUR_PNG = re.compile(rb"iCCPICC profile\0\0x\x9c.*?IDATx\^", re.DOTALL)
_OUR_PROFILE = b"mntrRGB XYZ \x07\xd0\0\x01\0\x01\0\0\0\0\0\0acsp"


class Standing(Enum):
    """What is at an output's name, as one input sees it."""

    FREE = auto()
    OWN = auto()
    """Made from this input."""
    RETOUCHED = auto()
    """Made from this input, and edited since."""
    UNSURE = auto()
    """Made by camera-isp. Only reading the input and making its picture can tell whether from this one."""
    FOREIGN = auto()


class Origin(NamedTuple):
    """Digests of an input."""

    content: str
    place: str
    taken: str
    """Of the earliest date that it states, if any."""
    samples: str = _NONE
    """Of a raw file's mosaic, which outlasts an edit of its tags."""


def origin_of(source: Path) -> Origin:
    sample = _sample(source)
    dates = _dates(sample)
    place = os.fsencode(os.path.realpath(source))
    return Origin(_digest(sample), _digest(place), _digest(min(dates)) if dates else _NONE)


def recorded_samples(picture: Path) -> str | None:
    origin = _record_of(picture)[0]
    return origin.samples if origin and origin.samples != _NONE else None


def record_origin(picture: Path, origin: Origin, *, may_add_file: bool) -> None:
    """Losing a record loses no picture, so this never fails."""
    with suppress(OSError):
        _write_record(picture, origin, _checksum(picture), may_add_file)


@contextmanager
def editing_in_place(picture: Path) -> Iterator[None]:
    """Mark a picture as edited afterwards. It is then in our encoding, but no input can make it again."""
    origin = _record_of(picture)[0] or Origin(_NONE, _NONE, _NONE)
    yield
    with suppress(OSError):
        _write_record(picture, origin, _NONE, may_add_file=True)


def forget_origin(file: Path) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.removexattr(file, _ATTRIBUTE)


def standing(picture: Path, source: Path) -> Standing:
    """Raises ``OSError`` if either file cannot be read."""
    if not picture.exists() or not picture.stat().st_size:
        return Standing.FREE
    origin, written = _record_of(picture)
    if origin is None:
        return Standing.UNSURE if is_our_encoding(picture) else Standing.FOREIGN
    found = _by_record(origin, picture, source)
    if written == _checksum(picture):
        return found
    return Standing.RETOUCHED if found is Standing.OWN else Standing.FOREIGN


def is_our_encoding(picture: Path) -> bool:
    sample = _sample(picture)
    if sample.startswith(b"\xff\xd8"):
        return bool(_OUR_JPEG.search(sample))
    return bool(_OUR_PNG.search(sample)) if sample.startswith(b"\x89PNG") else _OUR_PROFILE in sample


def _by_record(origin: Origin, picture: Path, source: Path) -> Standing:
    now = origin_of(source)
    if now.content == origin.content:
        return Standing.OWN
    if now.place != origin.place:
        return Standing.FOREIGN
    # The file at this path has changed. Dumps, pictures and simulations are made again under one name; but a
    # camera's file is another card's, in the same slot, unless only its tags were edited.
    suffix = source.suffix.lower()
    is_a_cameras = suffix != ".npy" and kind_of(source, suffix) in (Kind.RAW, Kind.DNG)
    is_made_again = now.taken == origin.taken and source.stat().st_mtime_ns >= picture.stat().st_mtime_ns
    return Standing.OWN if is_made_again and not is_a_cameras else Standing.UNSURE


def _write_record(picture: Path, origin: Origin, written: str, may_add_file: bool) -> None:
    record = " ".join([_VERSION, *origin, written]).encode()
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(picture, _ATTRIBUTE, record)
            return
    if may_add_file or _side_file(picture).exists():
        _side_file(picture).write_bytes(record)


def _record_of(picture: Path) -> tuple[Origin | None, str]:
    """The origin, and the checksum that the picture had when it was written."""
    record = b""
    if sys.platform == "linux":
        with suppress(OSError):
            record = os.getxattr(picture, _ATTRIBUTE)
    with suppress(OSError):
        record = record or _side_file(picture).read_bytes()
    match record.decode(errors="replace").split():
        case [version, content, place, taken, samples, written] if version == _VERSION:
            return Origin(content, place, taken, samples), written
    return None, ""


def _side_file(picture: Path) -> Path:
    return picture.with_name(f".{picture.name}.origin")


def _checksum(picture: Path) -> str:
    """Of every byte, since a retouch may change only a few."""
    value = 0
    with picture.open("rb") as file:
        while block := file.read(_HEAD_BYTES):
            value = zlib.crc32(block, value)
    return f"{value:08x}"


def _sample(path: Path) -> bytes:
    """All of a file of up to 1 MB. Of a larger one its start, evenly spread blocks, and its size."""
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size <= _HEAD_BYTES + _BLOCKS * _BLOCK_BYTES:
            return file.read()
        parts = [file.read(_HEAD_BYTES)]
        for block in range(1, _BLOCKS + 1):
            file.seek(_HEAD_BYTES + (size - _HEAD_BYTES) * block // _BLOCKS - _BLOCK_BYTES)
            parts.append(file.read(_BLOCK_BYTES))
    return b"".join([*parts, size.to_bytes(8)])


def _dates(sample: bytes) -> set[bytes]:
    """EXIF's dates, which every container stores as the same text. Midnight is a clock not yet set."""
    return {sample[found.start() - _YEAR_DIGITS : found.end()] for found in _DATE.finditer(sample)}


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
