"""Where a dump is wrong, as text and as a picture."""

from enum import IntEnum
from io import BytesIO
from pathlib import Path

import numpy as np

from isp.base.errors import IspError
from isp.base.files import PathLike, write_bytes
from stages.arrays import Array

LEGEND = ". equal   1 off by one   # off by more   x unknown or missing"
_CHARACTERS = np.array(list(".1#x"))
_COLORS = bytes([40, 40, 40, 240, 200, 60, 230, 60, 50, 90, 160, 255])
_TEXT_SIZE = (64, 24)
_LEAST_PICTURE_SIDE = 512


class Mark(IntEnum):
    EQUAL = 0
    BY_ONE = 1
    BY_MORE = 2
    UNKNOWN = 3


def as_text(marks: Array) -> str:
    """A character shows the worst of the pixels that it stands for."""
    for axis, most in ((1, _TEXT_SIZE[0]), (0, _TEXT_SIZE[1])):
        size = marks.shape[axis]
        marks = np.maximum.reduceat(marks, np.arange(0, size, -(-size // most)), axis)
    return "\n".join(map("".join, _CHARACTERS[marks]))


def check_map_name(path: PathLike) -> None:
    if Path(path).suffix.lower() != ".png":
        raise IspError(f"{path}: cannot hold a map. End the name in .png.")


def save_map(path: PathLike, marks: Array) -> None:
    from PIL import Image

    check_map_name(path)
    scale, content = -(-_LEAST_PICTURE_SIDE // max(marks.shape)), BytesIO()
    image = Image.fromarray(marks.repeat(scale, 0).repeat(scale, 1))
    image.putpalette(_COLORS)
    image.convert("RGB").save(content, "PNG")
    write_bytes(path, content.getvalue())
