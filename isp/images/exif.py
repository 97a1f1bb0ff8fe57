"""EXIF blocks: made from named values, and read for the few tags that editing depends on."""

import struct
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from PIL.Image import Exif

JPEG_SIGNATURE = b"Exif\0\0"
TEXT, SHORT, RATIONAL = 2, 3, 5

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
_FIRST_PHOTO_TAG = TAGS["ExposureTime"][0]  # From here on, tags belong in the Exif directory.
_PHOTO_DIRECTORY, _INTEROP_DIRECTORY = 0x8769, 0xA005
_EXIF_VERSION, _INTEROP_INDEX = 0x9000, 0x0001
_COLOR_SPACE = TAGS["ColorSpace"][0]
SRGB, _UNCALIBRATED = 1, 0xFFFF
_MAX_TEXT_BYTES = 256

# Pillow reports a malformed block with any of these.
_MALFORMED = (
    ArithmeticError,
    AttributeError,
    LookupError,
    OSError,
    SyntaxError,
    TypeError,
    ValueError,
    struct.error,
)


def typed_values(values: Mapping[str, object]) -> dict[int, tuple[int, Any]]:
    """By tag, the type and value (bytes, int, or a ratio as a pair) of those that EXIF can hold."""
    typed: dict[int, tuple[int, Any]] = {}
    for name in TAGS.keys() & values.keys():
        tag, kind = TAGS[name]
        value: Any = values[name]
        with suppress(ArithmeticError, TypeError, ValueError):
            if kind == TEXT and value:
                text = value if isinstance(value, bytes) else str(value).encode()
                typed[tag] = kind, text.partition(b"\0")[0][:_MAX_TEXT_BYTES]
            elif kind == SHORT and value > 0:
                typed[tag] = kind, min(round(value), 0xFFFF)
            elif kind == RATIONAL:
                ratio = Fraction(*value) if isinstance(value, tuple) else Fraction(float(value))
                pair = ratio.limit_denominator(1_000_000).as_integer_ratio()
                if 0 < pair[0] < 1 << 32:
                    typed[tag] = kind, pair
    return dict(sorted(typed.items()))


def build_exif(values: Mapping[str, object]) -> bytes:
    """A block from values named as in `TAGS`. Others, and unusable ones, are left out."""
    typed = typed_values(values)
    if not typed:
        return b""
    from PIL.Image import Exif
    from PIL.TiffImagePlugin import IFDRational

    exif = Exif()
    photo: dict[int, Any] = {_EXIF_VERSION: b"0232"}
    for tag, (kind, value) in typed.items():
        if tag < _FIRST_PHOTO_TAG:
            exif[tag] = value
        elif kind == TEXT:  # Pillow does not know these tags, and would store bytes as numbers.
            photo[tag] = value.decode(errors="replace")
        else:
            photo[tag] = IFDRational(*value) if kind == RATIONAL else value
    exif[_PHOTO_DIRECTORY] = photo
    return exif.tobytes().removeprefix(JPEG_SIGNATURE)


@contextmanager
def _parsed(block: bytes) -> Iterator["Exif"]:
    """Viewers show a picture whose EXIF is malformed as if it had none, and so do we."""
    from PIL.Image import Exif

    with warnings.catch_warnings(action="ignore", category=UserWarning):
        exif = Exif()
        try:
            exif.load(block)
        except _MALFORMED:
            exif = Exif()
        with suppress(*_MALFORMED):
            yield exif


def named_values(block: bytes) -> dict[str, Any]:
    """The values in a block that `TAGS` names."""
    found: dict[int, Any] = {}
    if block:
        with _parsed(block) as exif:
            found |= {tag: exif[tag] for tag, _ in TAGS.values() if tag in exif}
            found |= exif.get_ifd(_PHOTO_DIRECTORY)
    # Pillow takes text for Latin-1, whatever it is; this restores the bytes.
    return {
        name: found[tag].encode("latin-1", "replace") if isinstance(found[tag], str) else found[tag]
        for name, (tag, _) in TAGS.items()
        if tag in found
    }


def orientation_of(block: bytes) -> int:
    orientation = named_values(block).get("Orientation")
    return orientation if isinstance(orientation, int) and 1 <= orientation <= 8 else 1


def says_adobe_rgb(block: bytes) -> bool:
    """Cameras set to Adobe RGB embed no profile; they mark it with these two tags (DCF 2.0)."""
    marked = False
    if block:
        with _parsed(block) as exif:
            marked = (
                exif.get_ifd(_PHOTO_DIRECTORY).get(_COLOR_SPACE) == _UNCALIBRATED
                and exif.get_ifd(_INTEROP_DIRECTORY).get(_INTEROP_INDEX) == "R03"
            )
    return marked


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
