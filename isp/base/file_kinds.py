"""What kind of file a path holds, judged by its content."""

import codecs
import json
import os
import re
import tomllib
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import Any

PICTURE_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff")

_END_BYTES = 1 << 16
_MAX_PARSED_BYTES = 64 << 20
_TIFF = re.compile(rb"II[*+]\0|MM\0[*+]")
_PICTURE = re.compile(rb"\xff\xd8\xff|\x89PNG\r\n")
_RAW = re.compile(rb"FUJIFILM|FOVb|\0MRM|II(U\0|RO|RS)|MMOR|....ftypcrx|......HEAPCCDR|\x93NUMPY", re.DOTALL)
_DRAWING = re.compile(rb"%PDF-|(<\?xml[^>]*>\s*)?<(!DOCTYPE )?svg")
_PAGE = re.compile(rb"\s*<(!doctype )?html", re.IGNORECASE)
_REPORT_TITLE = " · ISP report</title>".encode()
_RESULTS = re.compile(codecs.BOM_UTF8 + rb"file,(camera,fold,.*_(recovery|de94)\"?,|iso,psnr,)")


class Kind(Enum):
    """A kind of file: its name in a message, and the endings that stand for it when the content does not."""

    PICTURE = "a picture", PICTURE_SUFFIXES
    RAW = "a raw file", ()
    DNG = "a DNG from camera-isp", ()
    SIMULATION = "a simulated capture", ()
    TUNING = "a tuning", (".tuning",)
    MODEL = "a model", (".model",)
    ARCHIVE = "an archive", ()
    TABLE = "a table of results", ()
    PLOT = "a plot", (".png", ".svg", ".pdf")
    DRAWING = "a document or drawing", ()
    REPORT = "a report", ()
    PAGE = "a web page", ()
    HARDWARE = "a hardware file", (".toml",)
    SETTINGS = "a file of settings", (".toml",)
    REGISTERS = "a file of registers", (".json",)
    PI_TUNING = "a Raspberry Pi tuning", (".json",)
    JSON = "a JSON file", (".json",)
    VIDEO = "a video", (".y4m", ".nv12", ".i420", ".yuyv")

    def __init__(self, description: str, suffixes: tuple[str, ...]) -> None:
        self.description, self.suffixes = description, suffixes


def kind_of(path: Path, suffix: str) -> Kind | None:
    """The kind of a file whose name ends, or will end, in ``suffix``. None if its content does not tell."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_END_BYTES)
        file.seek(max(size - _END_BYTES, 0))
        ends = head + file.read()
    if _TIFF.match(head):
        if suffix in PICTURE_SUFFIXES and not _is_raw_tiff(path):
            return Kind.PICTURE
        if b"camera-isp Simulated" in ends:
            return Kind.SIMULATION
        return Kind.DNG if b"camera-isp\0" in ends else Kind.RAW
    if _PICTURE.match(head):
        return Kind.PLOT if b"Software\0Matplotlib" in head else Kind.PICTURE
    if _DRAWING.match(head):
        return Kind.PLOT if b"Matplotlib" in ends else Kind.DRAWING
    if head.startswith(b"PK\3\4"):
        return {"tuning": Kind.TUNING, "fix model": Kind.MODEL}.get(stored_kind(path) or "", Kind.ARCHIVE)
    for kind, matches in (
        (Kind.RAW, _RAW.match(head)),
        (Kind.REPORT, _PAGE.match(head) and _REPORT_TITLE in head),
        (Kind.PAGE, _PAGE.match(head)),
        (Kind.TABLE, _RESULTS.match(head)),
        (Kind.VIDEO, head.startswith(b"YUV4MPEG2")),
    ):
        if matches:
            return kind
    return _kind_of_text(path) if size <= _MAX_PARSED_BYTES and b"\0" not in head else None


def stored_kind(path: str | os.PathLike[str]) -> str | None:
    """The kind of array file that ``path`` says it is, or None if it is not one."""
    import zipfile

    try:
        with zipfile.ZipFile(path) as archive, archive.open("header.json") as header:
            return str(json.loads(header.read(_MAX_PARSED_BYTES))["format"])
    except Exception:  # zipfile, zlib and json each fail in their own ways
        return None


def _is_raw_tiff(path: Path) -> bool:
    import tifffile

    with suppress(Exception), tifffile.TiffFile(path) as file:  # A malformed field can raise anything.
        page = file.pages.first
        is_mosaic = page.photometric == tifffile.PHOTOMETRIC.CFA
        return bool(page.is_dng or is_mosaic or (page.is_reduced and page.subifds))
    return False


def _kind_of_text(path: Path) -> Kind | None:
    table: Any
    with suppress(ValueError, RecursionError):
        text = path.read_text("utf-8-sig")
        if text.lstrip().startswith("{"):
            table = json.loads(text)
            if "algorithms" in table or any(key.startswith("rpi.") for key in table):
                return Kind.PI_TUNING
            return Kind.REGISTERS if isinstance(table.get("stages"), dict) else Kind.JSON
        if table := tomllib.loads(text):
            return Kind.HARDWARE if "pixel_bits" in table else Kind.SETTINGS
    return None
