"""The files of an export: words for ``$readmemh``, binary vectors, and the replacing of an earlier export."""

import json
import os
import shutil
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from fixedpoint.formats import QFormat
from isp.base.errors import IspError
from isp.base.files import check_version, read_json
from isp.base.replacing import check_output_folder, refuse_overwriting, unwritable
from isp.pipeline.routes import Sink
from isp.verification.staging import staging_in
from stages.arrays import Array
from stages.core.signal import as_pixels, as_planes

MANIFEST = "manifest.json"
FIRMWARE = "firmware"
VERSION = 1
_UNLISTED = ("registers.json", "isp_registers.h")
_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_MAX_MANIFEST_BYTES = 64 << 20
_SAMPLES_AT_ONCE = 1 << 19


def vector_bytes(samples: int, format: QFormat) -> int:
    return samples * (_line_bytes(format) + _word_type(format).itemsize)


class Folder:
    """Writes files, and gives their entries for the manifest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.Lock()

    def within(self, name: str) -> "Folder":
        (self.path / name).mkdir()
        return Folder(self.path / name)

    def words(self, name: str, codes: Array, format: QFormat) -> dict[str, Any]:
        """One word a line."""
        (self.path / f"{name}.hex").write_bytes(_as_lines(np.ravel(codes), format).data)
        return {"hex": f"{name}.hex", "shape": list(codes.shape), "bits": format.bits}

    def vector(self, name: str, samples: Array, format: QFormat) -> dict[str, Any]:
        """H×W or H×W×3 samples that are in hand."""
        planes = as_planes(samples)
        entry, write = self.stream(name, planes.shape, format)
        rows = max(_SAMPLES_AT_ONCE // planes[:, 0].size, 1)
        for top in range(0, planes.shape[1], rows):
            write(planes[:, top : top + rows], top)
        return entry

    def stream(self, name: str, shape: tuple[int, ...], format: QFormat) -> tuple[dict[str, Any], Sink]:
        """A vector of planes × rows × columns, and what takes its strips in any order."""
        planes, height, width = shape
        files = self.path / f"{name}.hex", self.path / f"{name}.bin"
        for file in files:
            file.touch()

        def write(strip: Array, top: int) -> None:
            samples = as_pixels(strip).ravel()
            contents = _as_lines(samples, format), samples.astype(_word_type(format))
            for file, content in zip(files, contents, strict=True):
                with self._lock, file.open("r+b") as opened:
                    opened.seek(top * planes * width * (content.nbytes // samples.size))
                    opened.write(content.data)

        entry = {
            "hex": files[0].name,
            "shape": [height, width, *[planes][: planes - 1]],
            "bits": format.bits,
            "signed": format.signed,
            "binary": files[1].name,
            "word_bytes": _word_type(format).itemsize,
        }
        return entry, write

    def text(self, name: str, text: str) -> None:
        (self.path / name).parent.mkdir(exist_ok=True)
        (self.path / name).write_text(text, "utf-8", newline="\n")

    def json(self, name: str, content: Mapping[str, Any]) -> None:
        self.text(name, json.dumps(content, indent=1) + "\n")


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
    manifest = read_json(path / MANIFEST, _MAX_MANIFEST_BYTES)
    if not _is_manifest(manifest):
        raise IspError(f"{path / MANIFEST}: is not an export's, and would be lost. Choose another folder.")
    listed = (name for name in _listed(manifest) if (path / name).resolve().is_relative_to(path.resolve()))
    parts = [*manifest.get("frames", ()), manifest.get("whole_frame")]
    folders = (each.name for each in path.iterdir() if each.name in parts and not each.is_symlink())
    inner = (f"{folder}/{name}" for folder in folders for name in _files_of_export(path / folder))
    return {MANIFEST, *_UNLISTED, *listed, *inner}


def earlier_firmware(path: Path) -> dict[str, str]:
    """An earlier export's sources that are still in ``path``, each with its SHA-256 as written."""
    manifest = read_json(path / MANIFEST, _MAX_MANIFEST_BYTES) if (path / MANIFEST).exists() else None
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


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.exists():
        raise IspError(f"{folder}: holds no {MANIFEST}. Give the folder that isp export wrote.")
    manifest: dict[str, Any] = read_json(path, _MAX_MANIFEST_BYTES)
    if not _is_manifest(manifest):
        raise IspError(f"{path}: is not an export's. Give the folder that isp export wrote.")
    check_version(manifest.get("version"), VERSION, path)
    return manifest


def _is_manifest(content: object) -> bool:
    if not isinstance(content, dict) or not isinstance(content.get("frames", []), list):
        return False
    return "hardware" in content and ("control" in content or "frames" in content)


def _listed(entry: Any) -> Iterator[str]:
    if isinstance(entry, dict):
        yield from (
            entry[key] for key in ("hex", "binary") if isinstance(entry.get(key), str) and "shape" in entry
        )
        entry = list(entry.values())
    for each in entry if isinstance(entry, list) else ():
        yield from _listed(each)


def _as_lines(codes: Array, format: QFormat) -> Array:
    words, digits = format.pattern(codes) if format.signed else codes, _line_bytes(format) - 1
    lines = np.full((words.size, digits + 1), ord("\n"), np.uint8)
    for place in range(digits):
        lines[:, digits - 1 - place] = _DIGITS[(words >> 4 * place) & 15]
    return lines


def _line_bytes(format: QFormat) -> int:
    return -(-format.bits // 4) + 1


def _word_type(format: QFormat) -> np.dtype[Any]:
    return np.dtype(f"<{'i' if format.signed else 'u'}{2 if format.bits <= 16 else 4}")
