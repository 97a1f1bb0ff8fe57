"""The data folder, and its real captures as frames, for tests and measurements."""

import csv
import os
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from isp.base.errors import IspWarning
from isp.frame import RawFrame
from isp.raw.reader import read_raw

_DUMP = re.compile(r"headerless (\d+)x(\d+) (\S+) (\d+)-bit (\w+) black ([\d.]+)")
_PACKINGS = {"u1": "u8", "<u2": "u16le", "mipi10": "mipi10"}


def data_folder() -> Path:
    return Path(os.environ.get("ISP_DATA") or sys.exit("Set ISP_DATA to the folder that holds the data."))


def real_paths(data: Path | None = None) -> dict[Path, dict[str, Any]]:
    """Each renderable file of ``data/raw``, with the `read_raw` keywords that its INDEX.tsv gives for it.

    ``data`` defaults to the folder that ISP_DATA names.
    """
    folder = (data or data_folder()) / "raw"
    with (folder / "INDEX.tsv").open(encoding="utf-8", newline="") as index:
        rows = list(csv.DictReader(index, delimiter="\t", quoting=csv.QUOTE_NONE))
    return {folder / row["file"]: _options(row) for row in rows if not row["file"].startswith("unsupported")}


def real_frames(data: Path | None = None) -> Iterator[tuple[str, RawFrame]]:
    """The name, without its suffix, and the frame of each of `real_paths`."""
    for path, options in real_paths(data).items():
        with warnings.catch_warnings(action="ignore", category=IspWarning):
            frame = read_raw(path, **options)
        yield path.stem, frame


def _options(row: dict[str, str]) -> dict[str, Any]:
    dump = _DUMP.search(row["properties"])
    if not dump:
        return {}
    width, height, storage, bits, pattern, black = dump.groups()
    options = {"pattern": pattern, "bits": int(bits), "black": float(black)}
    if storage in _PACKINGS:
        options |= {"size": (int(width), int(height)), "packing": _PACKINGS[storage]}
    if white := re.search(r"\bwhite (\d+)", row["notes"]):
        options["white"] = int(white[1])
    return options
