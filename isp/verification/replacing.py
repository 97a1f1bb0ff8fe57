"""Putting a new export in the place of an earlier one, without losing any file of the user's."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from isp.base.errors import IspError
from isp.base.files import read_json
from isp.base.replacing import check_output_folder, refuse_overwriting, unwritable
from isp.verification.folder import Folder
from isp.verification.manifest import FIRMWARE, MANIFEST, MAX_MANIFEST_BYTES, is_manifest
from isp.verification.staging import staging_in

_UNLISTED = ("registers.json", "isp_registers.h")


@contextmanager
def replacing_export(
    path: Path, size: int, inputs: list[str], vectors: list[str], *, firmware: bool
) -> Iterator[Folder]:
    """Yield a hidden folder, whose files take an earlier export's place only if the block finishes.

    ``vectors`` names those that are sure to be written, so that a file in their way stops the work early.
    An earlier export's firmware is touched only if this one has ``firmware`` too.
    """
    if path.exists() and not path.is_dir():
        raise IspError(f"{path}: is a file. Give a folder.")
    check_output_folder(path)
    earlier = _files_of_export(path)
    sources = earlier_firmware(path) if firmware else {}
    _refuse_edited(path, sources)
    earlier |= set(sources)
    expected = [*_UNLISTED, *(f"{name}.{ending}" for name in vectors for ending in ("hex", "bin"))]
    _check_replacing(path, expected, earlier, inputs)
    try:
        with staging_in(path) as staging:
            if (free := shutil.disk_usage(staging).free) < size:
                raise IspError(
                    f"{path}: the export needs {size:,} bytes, and {free:,} are free. Give a crop."
                )
            yield Folder(staging)
            files = (file for file in staging.rglob("*") if file.is_file())
            names = sorted(file.relative_to(staging).as_posix() for file in files)
            _check_replacing(path, names, earlier, inputs)
            _refuse_edited(path, sources)  # A long export leaves time for an edit.
            _swap(path, earlier, staging, names)
    except OSError as error:
        raise unwritable(path, error) from error


def _swap(path: Path, earlier: set[str], staging: Path, names: list[str]) -> None:
    """The manifest goes first and comes last, so a folder that has one is complete."""
    for name in sorted(earlier, key=lambda name: name != MANIFEST):
        (path / name).unlink(missing_ok=True)
    for folder in sorted({Path(name).parent for name in earlier} - {Path()}, reverse=True):
        with suppress(OSError):  # It holds a file of the user's.
            (path / folder).rmdir()
    for name in sorted(names, key=lambda name: name == MANIFEST):
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (staging / name).replace(path / name)


def _check_replacing(path: Path, names: list[str], earlier: set[str], inputs: list[str]) -> None:
    for name in {*names, *earlier}:
        refuse_overwriting(path / name, inputs)
        if name not in earlier and os.path.lexists(path / name):
            raise IspError(
                f"{path / name}: is not from an earlier export, and would be lost. Choose another folder."
            )


def _files_of_export(path: Path) -> set[str]:
    if not (path / MANIFEST).exists():
        return set()
    manifest = read_json(path / MANIFEST, MAX_MANIFEST_BYTES)
    if not is_manifest(manifest):
        raise IspError(f"{path / MANIFEST}: is not an export's, and would be lost. Choose another folder.")
    listed = (name for name in _listed(manifest) if (path / name).resolve().is_relative_to(path.resolve()))
    parts = [*manifest.get("frames", ()), manifest.get("whole_frame")]
    folders = (each.name for each in path.iterdir() if each.name in parts and not each.is_symlink())
    inner = (f"{folder}/{name}" for folder in folders for name in _files_of_export(path / folder))
    return {MANIFEST, *_UNLISTED, *listed, *inner}


def earlier_firmware(path: Path) -> dict[str, str]:
    """An earlier export's sources that are still in ``path``, each with its SHA-256 as written."""
    manifest = read_json(path / MANIFEST, MAX_MANIFEST_BYTES) if (path / MANIFEST).exists() else None
    if not isinstance(manifest, dict) or not isinstance(digests := manifest.get(FIRMWARE), dict):
        return {}
    names = (f"{FIRMWARE}/{file.name}" for file in sorted((path / FIRMWARE).glob("*")) if file.is_file())
    return {name: digests[name] for name in names if name in digests}


def _refuse_edited(path: Path, digests: Mapping[str, str]) -> None:
    for name, digest in digests.items():
        if (path / name).is_file() and sha256((path / name).read_bytes()).hexdigest() != digest:
            raise IspError(
                f"{path / name}: was edited after it was exported, and would be lost. "
                f"Move {path / FIRMWARE} away, choose another folder, or leave out --firmware."
            )


def _listed(entry: Any) -> Iterator[str]:
    if isinstance(entry, dict):
        yield from (
            entry[key] for key in ("hex", "binary") if isinstance(entry.get(key), str) and "shape" in entry
        )
        entry = list(entry.values())
    for each in entry if isinstance(entry, list) else ():
        yield from _listed(each)
