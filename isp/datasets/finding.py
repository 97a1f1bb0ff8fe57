"""The file that a table means, though it was written on another system."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PureWindowsPath

from isp.base.text import folded


def find_file(folder: Path, name: str) -> Path | None:
    """A listed file, in any case. A path from another machine is tried by ever shorter tails."""
    candidates = [folder / name.replace("\\", "/")]
    written = PureWindowsPath(name)
    if written.anchor:
        candidates += [folder.joinpath(*written.parts[start:]) for start in range(1, len(written.parts))]
    for spelled in (Path, _as_on_disk):
        for candidate in candidates:
            with suppress(OSError):  # a name too long for the file system, or a folder that is missing
                if (found := spelled(candidate)).is_file():
                    return found.resolve()
    return None


class KnownFiles:
    """Finds one of some files by a name that may lack its folder or its suffix, or have another suffix."""

    def __init__(self, files: Iterable[Path]) -> None:
        self._by_stem = _grouped(files, lambda file: file.stem)

    def only_match(self, name: str) -> Path | None:
        written = PureWindowsPath(folded(name))
        folders = written.parent.parts
        found = [
            file
            for file in self._by_stem.get(written.name) or self._by_stem.get(written.stem, [])
            if folders == tuple(map(folded, file.parts[-1 - len(folders) : -1]))
        ]
        return found[0] if len(found) == 1 else None


def _as_on_disk(path: Path) -> Path:
    if path.exists() or path.parent == path:
        return path
    folder = _as_on_disk(path.parent)
    alike = _listing(folder.absolute(), folder.stat().st_mtime_ns).get(folded(path.name), [])
    return alike[0] if len(alike) == 1 else path


@lru_cache(maxsize=8)
def _listing(folder: Path, _changed: int) -> dict[str, list[Path]]:
    return _grouped(folder.iterdir(), lambda file: file.name)


def _grouped(files: Iterable[Path], name_of: Callable[[Path], str]) -> dict[str, list[Path]]:
    groups: dict[str, list[Path]] = {}
    for file in files:
        groups.setdefault(folded(name_of(file)), []).append(file)
    return groups
