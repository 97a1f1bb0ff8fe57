"""A capture's main EXIF, from wherever its format keeps a TIFF directory."""

import re
from contextlib import suppress
from typing import Any, BinaryIO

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


def exif_of(first: Directory) -> dict[str, Any]:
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
    if header := _TIFF_HEADER.search(head):
        with suppress(ValueError):
            return exif_of(Tiff(stream, header.start()).first)
    return {}


def camera_name(exif: dict[str, Any]) -> str:
    """Make and model, without the make twice: most models repeat a word of it."""
    make, model = exif.get("Make", ""), exif.get("Model", "")
    repeated = any(word in model.lower() for word in make.lower().split())
    return str(model if repeated else f"{make} {model}".strip())
