"""From the files and folders that a user names to a list of files."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path

from isp.base.errors import IspError, warn
from isp.base.file_kinds import PICTURE_SUFFIXES as PICTURE_SUFFIXES
from isp.base.files import PathLike
from isp.base.text import counted

# Files that lie beside pictures and are none, so nobody misses them.
_COMPANIONS = frozenset({
    ".aae", ".csv", ".db", ".dop", ".html", ".ini", ".json", ".log", ".md", ".model", ".pp3", ".py", ".sh",
    ".thm", ".toml", ".tuning", ".txt", ".xml", ".xmp", ".yaml",
})  # fmt: skip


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
    others = _counted(set(entries) - inner - set(files), {file.stem for file in files})
    if not files:
        raise IspError(
            f"{folder}: holds no file that this command reads{f', only {others}' if others else ''}. "
            "Subfolders are not searched: name them, or the files."
        )
    if others:
        warn(f"{folder}: left out {others}. Name such files one by one, or convert them first.")
    raw_only = set(suffixes) - set(PICTURE_SUFFIXES)  # Pictures in a subfolder may well be our outputs.
    if any(file.suffix.lower() in raw_only for sub in inner for file in sub.glob("*.*")):
        warn(f"{folder}: its subfolders hold more inputs, which are left out. Name the subfolders too.")
    return files


def _counted(left_out: set[Path], stems: set[str]) -> str:
    """Such as "2 .heic files and 1 .dat file". A file with an input's stem is its twin or its output."""
    counts = Counter(
        suffix
        for file in sorted(left_out)
        if (suffix := file.suffix.lower()) not in _COMPANIONS and file.stem not in stems
    )
    parts = [
        counted(count, f"{suffix} file") if suffix else f"{count} without an ending"
        for suffix, count in counts.most_common()
    ]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
