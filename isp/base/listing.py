"""From the files and folders that a user names to a list of files."""

import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path

from isp.base.errors import IspError, warn
from isp.base.file_kinds import PICTURE_SUFFIXES as PICTURE_SUFFIXES
from isp.base.files import PathLike


def expand_inputs(paths: PathLike | Iterable[PathLike], suffixes: Collection[str]) -> list[Path]:
    """The named files, and each named folder's files with one of ``suffixes``, in order and each once."""
    files: dict[str, Path] = {}
    for path in as_paths(paths):
        for file in _files_in(path, suffixes) if path.is_dir() else [path]:
            files.setdefault(os.path.normpath(file.absolute()), file)
    return list(files.values())


def as_paths(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]


def _in_order(path: Path) -> tuple[list[str | int], str]:
    """A sort key that puts frame2 before frame10."""
    parts = re.split(r"([0-9]+)", path.name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def _files_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    try:
        # Hidden names include our partial outputs, and the "._" companions that macOS leaves on cards.
        entries = sorted((each for each in folder.iterdir() if not each.name.startswith(".")), key=_in_order)
    except OSError as error:
        raise IspError(f"{folder}: cannot be listed ({error.strerror}). Check its permissions.") from error
    inner = {entry for entry in entries if entry.is_dir()}
    files = [entry for entry in entries if entry.suffix.lower() in suffixes and entry not in inner]
    if not files:
        raise IspError(
            f"{folder}: holds no file that this command reads. "
            "Subfolders are not searched: name them, or the files."
        )
    raw_only = set(suffixes) - set(PICTURE_SUFFIXES)  # Pictures in a subfolder may well be our outputs.
    if any(file.suffix.lower() in raw_only for sub in inner for file in sub.glob("*.*")):
        warn(f"{folder}: its subfolders hold more inputs, which are left out. Name the subfolders too.")
    return files
