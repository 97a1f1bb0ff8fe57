"""Cameras' raw data without a signature at the file's start: headerless files, and those behind a JPEG."""

import re
from typing import BinaryIO

from isp.frame import RawFrame

# Broadcom's header follows the picture's end marker. The largest block, of the HQ camera, has 19 MB.
_RAW_BLOCK = re.compile(rb"\xff\xd9.{0,4096}?(BRCM)", re.DOTALL)
_SEARCHED_BYTES, _HEADER_BYTES = 1 << 25, 1 << 15


def camera_hint(source: str) -> str:
    """A sentence to add to a refusal, if LibRaw knows a camera whose files have this one's length."""
    from isp.raw.libraw_hidden import assumed_camera

    camera = assumed_camera(source)
    if camera is None:
        return ""
    return f" By its length LibRaw would take it for the {camera}; if that is right, give --packing camera."


def read_by_length(stream: BinaryIO, length: int, source: str) -> RawFrame:
    from isp.raw.libraw import UnsupportedError, read_maker_format

    try:
        return read_maker_format(stream, length, source)
    except UnsupportedError:
        raise ValueError(
            f"LibRaw knows no camera whose files have {length:,} bytes. "
            "Leave --packing camera out, and give --size, --pattern and --bits."
        ) from None


def read_behind_picture(stream: BinaryIO, length: int, source: str) -> RawFrame:
    """The raw block that ``raspistill --raw`` and picamera append to a JPEG."""
    start = stream.seek(max(length - _SEARCHED_BYTES, 0))
    found = _RAW_BLOCK.search(stream.read())
    if found is None:
        raise ValueError("is a finished picture, not a raw file. Use `isp retune` or `isp fix` on it.")
    from isp.raw.libraw import UnsupportedError, read_maker_format

    try:
        return read_maker_format(stream, length, source)
    except UnsupportedError:
        raise ValueError(
            "is a Raspberry Pi JPEG+RAW file, but LibRaw does not know its sensor mode, or it is not whole. "
            f"Read its raw block as a dump: give --offset {start + found.start(1) + _HEADER_BYTES}, --size, "
            "--stride, --pattern, and --packing mipi10 or mipi12."
        ) from None
