"""A capture's metadata, from wherever its format keeps a TIFF directory."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, BinaryIO

from isp.images import xmp
from isp.images.directories import MAKER_NOTE, TEXT, Entry, Tags, parse_tags, read_tags
from isp.images.exif import PHOTO_TAGS, RESOLUTION_TAGS, named_values
from isp.images.metadata import CaptureExif, Metadata
from isp.images.tiff_metadata import BLOCK_TAGS, metadata_of
from isp.raw.tags import Tag
from isp.raw.tiff import Directory, Tiff, clean_text

MAIN_TEXTS = (Tag.Make, Tag.Model)
CAPTURE_TEXTS = (Tag.DateTimeOriginal, Tag.LensModel)
CAPTURE_NUMBERS = (Tag.ExposureTime, Tag.FNumber, Tag.ISOSpeedRatings, Tag.FocalLength)
_SEARCHED_BYTES = 1 << 18
# The file itself, CR3's first metadata box, MRW's TIFF block, or the preview JPEG at the start of a RAF.
_TIFF_HEADER = re.compile(rb"(?:\A|(?<=CMT1)|(?<=\0TTW....)|(?<=Exif\0\0))(?:II[*+UR]|MM[\0O])", re.DOTALL)
# CRW keeps both names in one record, near its end.
_CRW_NAMES = re.compile(rb"Canon\0(Canon [ -~]+)\0")
# CR3 gives the Exif and GPS directories a box each, and XMP another.
_CR3_DIRECTORY = re.compile(rb"CMT([24])(?=II\*\0|MM\0\*)")
_XMP_START, _XMP_END = b"<?xpacket begin", re.compile(rb"<\?xpacket end=.{3}\?>")

# DNG's camera serial number and lens range, and EXIF's tags for them.
_EXIF_TAG_OF_DNG = {0xC62F: 0xA431, 0xC630: 0xA432}
# Most of a raw file's first directory describes its samples. The exceptions: document name, description,
# software, date, artist, computer, ratings, copyright, and the texts of Windows Explorer.
_DESCRIPTIVE_TAGS = (269, 270, 305, 306, 315, 316, 0x4746, 0x4749, 0x8298, *range(0x9C9B, 0x9CA0))
_CARRIED_TAGS = frozenset((*_DESCRIPTIVE_TAGS, *PHOTO_TAGS, *RESOLUTION_TAGS, *BLOCK_TAGS, *_EXIF_TAG_OF_DNG))
# Untrue of the picture: a maker's private data, the subject's place on the sensor, filter pattern and gamma.
_RAW_ONLY_TAGS = (MAKER_NOTE, 0x9214, 0xA214, 0xA302, 0xA500)


def exif_of(first: Directory) -> CaptureExif:
    """The main values by name, carrying all else that a picture of the frame should hold."""
    tags = read_tags(first.tiff.stream, first.tiff.base, _CARRIED_TAGS)
    return _carrying(_main_values(first), tags)


def _carrying(values: dict[str, Any], tags: Tags) -> CaptureExif:
    renamed = {new: tags.main.pop(old) for old, new in _EXIF_TAG_OF_DNG.items() if old in tags.main}
    tags.photo, tags.interop = renamed | tags.photo, {}
    # What has a name travels under it alone, so that a caller can change or remove it.
    for tag in (*_RAW_ONLY_TAGS, *(Tag[name] for name in values)):
        tags.main.pop(tag, None)
        tags.photo.pop(tag, None)
    tags.main, tags.photo = _without_blanks(tags.main), _without_blanks(tags.photo)
    return CaptureExif(values, _developed(metadata_of(tags)))


def _without_blanks(entries: dict[int, Entry]) -> dict[int, Entry]:
    return {tag: each for tag, each in entries.items() if each.kind != TEXT or each.value.strip(b"\0 ")}


def _developed(metadata: Metadata) -> Metadata:
    return replace(metadata, icc=b"", xmp=xmp.edited(metadata.xmp, xmp.DEVELOPED))


def _main_values(first: Directory) -> dict[str, Any]:
    """Tags by name. Blanks and zeros mean unknown and are left out."""
    exif: dict[str, Any] = {tag.name: first.text(tag) for tag in MAIN_TEXTS}
    # A damaged EXIF block is no reason to refuse a good picture. TIFF/EP keeps these in the first directory.
    with suppress(ValueError):
        for directory in (first, *first.children(Tag.ExifIFD)):
            exif |= {tag.name: directory.text(tag) for tag in CAPTURE_TEXTS if tag in directory}
            exif |= {tag.name: max(directory.number(tag), 0) for tag in CAPTURE_NUMBERS if tag in directory}
    exif["ISOSpeedRatings"] = round(exif.get("ISOSpeedRatings", 0))
    return {name: value for name, value in exif.items() if value}


def find_exif(stream: BinaryIO, length: int) -> dict[str, Any]:
    """What can be found in a maker's own format; at least the camera's name, in most."""
    stream.seek(0)
    head = stream.read(_SEARCHED_BYTES)
    if head[6:14] == b"HEAPCCDR":
        stream.seek(max(length - _SEARCHED_BYTES, 0))
        names = _CRW_NAMES.search(stream.read())
        return {"Make": "Canon", "Model": clean_text(names[1])} if names else {}
    header = _TIFF_HEADER.search(head)
    if not header:
        return {}
    try:
        values = _main_values(Tiff(stream, header.start()).first)
    except ValueError:
        return {}
    tags = read_tags(stream, header.start(), _CARRIED_TAGS)
    if head[4:8] == b"ftyp":
        for box in islice(_CR3_DIRECTORY.finditer(head), 2):
            directory = read_tags(stream, box.end()).main
            (tags.photo if box[1] == b"2" else tags.gps).update(directory)
    exif = _carrying(values, tags)
    if header.start() and not exif.rest.xmp:
        exif.rest = _developed(replace(exif.rest, xmp=_find_xmp(head)))
    return exif


def _find_xmp(head: bytes) -> bytes:
    start = head.find(_XMP_START)
    end = _XMP_END.search(head, start) if start >= 0 else None
    return head[start : end.end()] if end else b""


def unnamed_parts(exif: Mapping[str, Any]) -> list[str]:
    """What a frame carries besides its named values, as far as anybody would miss it."""
    rest = exif.rest if isinstance(exif, CaptureExif) else Metadata()
    carried = named_values(rest.exif)
    parts = {name: carried.get(name) for name in ("ImageDescription", "Artist", "Copyright")}
    parts |= {"GPS": parse_tags(rest.exif).gps, "XMP": rest.xmp, "IPTC": rest.iptc}
    return [name for name, part in parts.items() if part]


def camera_name(exif: dict[str, Any]) -> str:
    """Make and model, without the make twice: most models repeat a word of it."""
    make, model = exif.get("Make", ""), exif.get("Model", "")
    repeated = any(word in model.lower() for word in make.lower().split())
    return str(model if repeated else f"{make} {model}".strip())
