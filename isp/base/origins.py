"""Which input a picture was made from, so that a batch replaces only its own work.

The record is an extended attribute of the picture, whose bytes therefore depend on nothing but its content.
Where a file system has no such attributes, it is a hidden file beside the picture. A picture without a
record, from an earlier release or copied without it, is judged by its encoding, its date and its scene.
"""

import hashlib
import os
import re
import sys
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from isp.base.file_kinds import Kind, kind_of

_ATTRIBUTE = "user.camera-isp.origin"
_VERSION = "1"
_HEAD_BYTES, _BLOCK_BYTES, _BLOCKS = 1 << 18, 1 << 14, 48
_DATE = re.compile(rb":[01][0-9]:[0-3][0-9] (?!00:00:00)[0-2][0-9]:[0-5][0-9]:[0-5][0-9]")
_YEAR_DIGITS = 4
# Our JPEGs state a restart interval just before their scan, and keep chroma at full resolution.
_OUR_JPEG = re.compile(
    rb"\xff\xc0\0\x11\x08.{4}\x03\x01\x11\0\x02\x11\x01\x03\x11\x01.{,600}\xff\xdd\0\x04..\xff\xda", re.DOTALL
)
_OUR_PNG = re.compile(rb"iCCPICC profile\0\0x\x9c.*?IDATx\^", re.DOTALL)
_OUR_PROFILE = b"mntrRGB XYZ \x07\xd0\0\x01\0\x01\0\0\0\0\0\0acsp"
_THUMBNAIL_SIDE = 32
_LEAST_CORRELATION = 0.8


class Standing(Enum):
    """What is at an output's name, as one input sees it."""

    FREE = auto()
    OWN = auto()
    """Made from this input."""
    RETOUCHED = auto()
    """Made from this input, and changed by another program since."""
    UNSURE = auto()
    """Made by camera-isp. Only `show_one_scene` can tell from which input."""
    FOREIGN = auto()


class Origin(NamedTuple):
    """Digests of an input."""

    content: str
    place: str
    taken: str
    """Of the earliest date that it states, or ``-``."""


def origin_of(source: Path) -> Origin:
    sample = _sample(source)
    dates = _dates(sample)
    place = os.fsencode(os.path.realpath(source))
    return Origin(_digest(sample), _digest(place), _digest(min(dates)) if dates else "-")


def recorded_origin(picture: Path) -> Origin | None:
    return _record_of(picture)[0]


def record_origin(picture: Path, origin: Origin, *, may_add_file: bool) -> None:
    """Losing a record loses no picture, so this never fails."""
    with suppress(OSError):
        record = " ".join([_VERSION, *origin, _digest(_sample(picture))]).encode()
        if sys.platform == "linux":
            with suppress(OSError):
                os.setxattr(picture, _ATTRIBUTE, record)
                return
        if may_add_file or _side_file(picture).exists():
            _side_file(picture).write_bytes(record)


def forget_origin(file: Path) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.removexattr(file, _ATTRIBUTE)


def standing(picture: Path, source: Path) -> Standing:
    """Raises ``OSError`` if either file cannot be read."""
    if not picture.exists() or not picture.stat().st_size:
        return Standing.FREE
    origin, written = _record_of(picture)
    sample = _sample(picture)
    recorded = _by_record(origin, picture, source) if origin else None
    if recorded and written == _digest(sample):
        return recorded
    if not _is_our_encoding(sample):
        return Standing.RETOUCHED if recorded is Standing.OWN else Standing.FOREIGN
    stated, taken = _dates(sample), _dates(_sample(source))
    if stated and taken:
        return Standing.OWN if min(stated) in taken else Standing.FOREIGN
    return Standing.FOREIGN if recorded is Standing.FOREIGN else Standing.UNSURE


def show_one_scene(first: Path, second: Path) -> bool:
    """Whether two pictures have the same edges, whatever their white, exposure and style."""
    import numpy as np
    from PIL import Image

    edges, shapes = [], []
    for path in (first, second):
        try:
            with Image.open(path) as image:
                shapes.append(image.width / image.height)
                small = image.convert("L").resize((_THUMBNAIL_SIDE,) * 2, Image.Resampling.BOX)
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            return False
        levels = np.asarray(small, np.float64)
        ranks = np.searchsorted(np.sort(levels, axis=None), levels)  # No tone curve changes these.
        edges.append(np.ravel(np.gradient(ranks)))
    if abs(shapes[0] / shapes[1] - 1) > 0.01:
        return False
    lengths = np.linalg.norm(edges, axis=1)
    if not lengths.all():
        return not lengths.any()
    return bool(edges[0] @ edges[1] >= _LEAST_CORRELATION * lengths.prod())


def _by_record(origin: Origin, picture: Path, source: Path) -> Standing:
    now = origin_of(source)
    if now.content == origin.content:
        return Standing.OWN
    if (now.place, now.taken) != (origin.place, origin.taken):
        return Standing.FOREIGN
    # The file at this path has changed. Dumps and pictures are made again under one name; but a camera's
    # file is another card's, in the same slot, unless only its tags were edited.
    suffix = source.suffix.lower()
    if suffix != ".npy" and kind_of(source, suffix) in (Kind.RAW, Kind.DNG, Kind.SIMULATION):
        return Standing.FOREIGN if now.taken == "-" else Standing.UNSURE
    return Standing.OWN if source.stat().st_mtime_ns >= picture.stat().st_mtime_ns else Standing.UNSURE


def _record_of(picture: Path) -> tuple[Origin | None, str]:
    """The origin, and the digest that the picture had when it was written."""
    record = b""
    if sys.platform == "linux":
        with suppress(OSError):
            record = os.getxattr(picture, _ATTRIBUTE)
    with suppress(OSError):
        record = record or _side_file(picture).read_bytes()
    match record.decode(errors="replace").split():
        case [version, content, place, taken, written] if version == _VERSION:
            return Origin(content, place, taken), written
    return None, ""


def _side_file(picture: Path) -> Path:
    return picture.with_name(f".{picture.name}.origin")


def _is_our_encoding(sample: bytes) -> bool:
    if sample.startswith(b"\xff\xd8"):
        return bool(_OUR_JPEG.search(sample))
    return bool(_OUR_PNG.search(sample)) if sample.startswith(b"\x89PNG") else _OUR_PROFILE in sample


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
