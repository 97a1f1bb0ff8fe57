"""EXIF blocks: made from named values, read for the tags that editing depends on, and fitted to a file."""

import struct
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from numbers import Real
from typing import Any

from isp.images.directories import (
    BYTE,
    ENTRY_BYTES,
    LONG,
    MAKER_NOTE,
    RATIONAL,
    SHORT,
    TEXT,
    UNDEFINED,
    Directory,
    Entry,
    Tags,
    pack_tags,
    parse_tags,
    value_of,
)

Dpi = tuple[float, float]

JPEG_SIGNATURE = b"Exif\0\0"
DAMAGED_TAGS = "the EXIF tags that are damaged"
SRGB, _UNCALIBRATED = 1, 0xFFFF
DEFAULT_DPI = (72.0, 72.0)
CENTIMETERS_AN_INCH = 2.54

# Name: tag and TIFF type.
TAGS = {
    "ImageDescription": (0x010E, TEXT),
    "Make": (0x010F, TEXT),
    "Model": (0x0110, TEXT),
    "Orientation": (0x0112, SHORT),
    "DateTime": (0x0132, TEXT),
    "Artist": (0x013B, TEXT),
    "Copyright": (0x8298, TEXT),
    "ExposureTime": (0x829A, RATIONAL),
    "FNumber": (0x829D, RATIONAL),
    "ISOSpeedRatings": (0x8827, SHORT),
    "DateTimeOriginal": (0x9003, TEXT),
    "FocalLength": (0x920A, RATIONAL),
    "ColorSpace": (0xA001, SHORT),
    "FocalLengthIn35mmFilm": (0xA405, SHORT),
    "LensMake": (0xA433, TEXT),
    "LensModel": (0xA434, TEXT),
}
_COLOR_SPACE = TAGS["ColorSpace"][0]
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = RESOLUTION_TAGS = (0x011A, 0x011B, 0x0128)
_NO_UNIT, _INCH, _CENTIMETER = 1, 2, 3
_EXIF_VERSION, _FLASHPIX_VERSION, _GPS_VERSION, _INTEROP_INDEX = 0x9000, 0xA000, 0x0000, 0x0001
_YCBCR_POSITIONING, _COMPONENTS, _BITS_A_PIXEL, _WIDTH, _HEIGHT = 0x0213, 0x9101, 0x9102, 0xA002, 0xA003
COMPRESSED_ONLY_TAGS = (_COMPONENTS, _BITS_A_PIXEL, _WIDTH, _HEIGHT)
_MOST_TAGS_NAMED = 5
# These belong in the Exif directory, though TIFF/EP and many raw files have them in the first.
PHOTO_TAGS = frozenset((
    0x829A, 0x829D, 0x8822, 0x8824, 0x8827, 0x882A, *range(0x8830, 0x8836), *range(0x9000, 0x9013),
    *range(0x9201, 0x920B), 0x9286, *range(0x9290, 0x9293), *range(0xA000, 0xA470),
))  # fmt: skip


def build_exif(values: Mapping[str, object], block: bytes = b"") -> bytes:
    """``block`` with the values that are named as in `TAGS`. Others, and unusable ones, are left out."""
    tags = parse_tags(block)
    for name in TAGS.keys() & values.keys():
        tag, kind = TAGS[name]
        with suppress(ArithmeticError, TypeError, ValueError):
            if value := _typed(values[name], kind):
                (tags.photo if tag in PHOTO_TAGS else tags.main)[tag] = Entry(kind, value)
    return pack_tags(tags) if tags.main or tags.photo or tags.gps else b""


def _typed(value: Any, kind: int) -> bytes | int | Fraction | None:
    if kind == TEXT:
        return value and (value if isinstance(value, bytes) else str(value).encode()).partition(b"\0")[0]
    if kind == SHORT:
        return min(max(round(value), 0), 0xFFFF)
    ratio = Fraction(*value) if isinstance(value, tuple) else Fraction(float(value))
    ratio = ratio.limit_denominator(1_000_000)
    return ratio if 0 < ratio.numerator < 1 << 32 else None


def named_values(block: bytes) -> dict[str, Any]:
    """The values in a block that `TAGS` names. Viewers pass over what is malformed, and so do we."""
    tags = parse_tags(block)
    found = tags.main | tags.photo
    return {name: found[tag].value for name, (tag, _) in TAGS.items() if tag in found}


def orientation_of(block: bytes) -> int:
    orientation = named_values(block).get("Orientation")
    return orientation if isinstance(orientation, int) and 1 <= orientation <= 8 else 1


def dpi_of(main: Directory) -> Dpi | None:
    across, down, unit = (value_of(main, tag) for tag in RESOLUTION_TAGS)
    if not (isinstance(across, Real) and isinstance(down, Real)) or unit not in (None, _INCH, _CENTIMETER):
        return None
    return checked_dpi(float(across), float(down), CENTIMETERS_AN_INCH if unit == _CENTIMETER else 1)


def checked_dpi(across: float, down: float, units_an_inch: float) -> Dpi | None:
    """Dots an inch, if every format can hold them. Whole dots a metre come back as the dpi that was meant."""
    dpi = across * units_an_inch, down * units_an_inch
    if not all(1 <= each <= 0xFFFF for each in dpi):
        return None
    across, down = (round(each) if abs(each - round(each)) < 0.013 else each for each in dpi)
    return across, down


def chosen_dpi(stated: Dpi | None, block: bytes) -> Dpi | None:
    """A file's own resolution or its EXIF's. Programs that know none write 72, so any other goes first."""
    return stated if stated not in (None, DEFAULT_DPI) else dpi_of(parse_tags(block).main) or stated


def resolution_tags(dpi: Dpi | None) -> Directory:
    across, down = (Entry(RATIONAL, Fraction(each).limit_denominator(10_000)) for each in dpi or (1, 1))
    unit = Entry(SHORT, _INCH if dpi else _NO_UNIT)
    return {_X_RESOLUTION: across, _Y_RESOLUTION: down, _RESOLUTION_UNIT: unit}


def put_in_order(tags: Tags) -> None:
    """Move tags to the directories where EXIF has them, and add those that it requires of every file."""
    tags.photo = {tag: tags.main.pop(tag) for tag in PHOTO_TAGS & tags.main.keys()} | tags.photo
    if tags.photo:
        tags.photo.setdefault(_EXIF_VERSION, Entry(UNDEFINED, b"0232"))
        tags.photo.setdefault(_FLASHPIX_VERSION, Entry(UNDEFINED, b"0100"))
        tags.photo.setdefault(_COLOR_SPACE, Entry(SHORT, _UNCALIBRATED))
    if tags.gps:
        tags.gps.setdefault(_GPS_VERSION, Entry(BYTE, bytes([2, 3, 0, 0])))


def exif_for_jpeg(block: bytes, size: tuple[int, int], dpi: Dpi | None, room: int) -> tuple[bytes, list[str]]:
    """The block with the tags that a JPEG requires, in ``room`` bytes; and what had to go."""
    tags = parse_tags(block)
    before = set(tags.main), set(tags.photo), set(tags.gps)
    put_in_order(tags)
    tags.main = resolution_tags(dpi or DEFAULT_DPI) | {_YCBCR_POSITIONING: Entry(SHORT, 1)} | tags.main
    if tags.photo:
        sides = {_WIDTH: Entry(LONG, size[0]), _HEIGHT: Entry(LONG, size[1])}
        tags.photo = sides | {_COMPONENTS: Entry(UNDEFINED, bytes([1, 2, 3, 0]))} | tags.photo
    is_complete = before == (set(tags.main), set(tags.photo), set(tags.gps))
    if (is_complete or tags.is_damaged) and len(block) <= room:
        return block, []
    lost = [DAMAGED_TAGS] if tags.is_damaged else []
    if len(pack_tags(tags)) > room:
        lost += _make_room(tags, room)
    return pack_tags(tags), lost


def _make_room(tags: Tags, room: int) -> list[str]:
    """Drop the thumbnail, then the maker note, then the largest tags, until the rest fits."""
    lost = []
    tags.thumbnail = b""
    if MAKER_NOTE in tags.photo and len(pack_tags(tags)) > room:
        del tags.photo[MAKER_NOTE]
        lost.append("the maker note")
    excess = len(pack_tags(tags)) - room
    directories = tags.main, tags.photo, tags.gps, tags.interop
    entries = [(_least_bytes(each[tag]), tag, each) for each in directories for tag in each]
    for size, tag, directory in sorted(entries, key=lambda entry: -entry[0]):
        if excess > 0:
            excess -= size
            del directory[tag]
            lost.append(f"EXIF tag 0x{tag:04X}" if len(lost) < _MOST_TAGS_NAMED else "more tags")
    return [f"{name} (too large for a JPEG)" for name in lost]


def _least_bytes(entry: Entry) -> int:
    """No more than an entry and its value take. A value of up to four bytes lies in the entry."""
    count = len(entry.value) if isinstance(entry.value, bytes | tuple) else 0
    return ENTRY_BYTES + (count if count > 4 else 0)


def says_adobe_rgb(block: bytes) -> bool:
    """Cameras set to Adobe RGB embed no profile; they mark it with these two tags (DCF 2.0)."""
    tags = parse_tags(block)
    marks = value_of(tags.photo, _COLOR_SPACE), value_of(tags.interop, _INTEROP_INDEX)
    return bool(marks == (_UNCALIBRATED, b"R03"))


def marked_srgb(block: bytes) -> bytes:
    """The block with its colour-space tags set to sRGB, in place, so that maker notes keep their offsets."""
    order = "<" if block.startswith(b"II") else ">"
    for tag, kind, count, old, new in (
        (_COLOR_SPACE, SHORT, 1, struct.pack(f"{order}H", _UNCALIBRATED), struct.pack(f"{order}H", SRGB)),
        (_INTEROP_INDEX, TEXT, 4, b"R03", b"R98"),
    ):
        entry = struct.pack(f"{order}HHI", tag, kind, count)
        block = block.replace(entry + old, entry + new, 1)
    return block
