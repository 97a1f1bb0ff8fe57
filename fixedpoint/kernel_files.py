"""Where a kernel's machine code is kept. An entry is one file, named by everything that shaped it.

Numba's own cache misses edits to helpers in other files, lets two processes race for one numbered file, and
fails in a read-only installation.
"""

import hashlib
import os
import sys
import tempfile
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple, Self

from fixedpoint.kernel_identity import is_ours, source_digest, value_digest

compile_listeners: list[Callable[[], None]] = []


class Entry(NamedTuple):
    """One signature of a kernel. A file holds it as a plain tuple."""

    result: bytes
    """All that Numba needs. The rest is for calling the kernel without it."""
    machine_code: bytes
    function: str
    environment: str
    needs: tuple[str, ...]
    """The symbols that the code expects the process to have."""


class KernelFiles:
    def __init__(self, function: Callable[..., Any], source: Path, folder: str) -> None:
        self._function, self._source, self._folder = function, source, folder
        # Read now: by the first call, the file may no longer be what was imported.
        self._source_digest = source_digest(source) if is_ours(source) else None
        # Every script is __main__, and they may share a folder.
        place = function.__module__ if self.are_ours else f"{source.stem}.{_digest(source.absolute())}"
        self._prefix = f"{place}.{function.__name__}-"

    @classmethod
    def of(cls, function: Callable[..., Any], folder: str) -> Self | None:
        """For a function at the top of an imported file. Without a ``folder``, they lie beside that."""
        module, file = sys.modules.get(function.__module__), function.__code__.co_filename
        is_imported = getattr(module, "__dict__", None) is function.__globals__
        if not (
            is_imported and function.__qualname__.isidentifier() and getattr(module, "__file__", None) == file
        ):
            return None
        source = _if_file(file)
        return cls(function, source, folder) if source else None

    @property
    def are_ours(self) -> bool:
        return self._source_digest is not None

    @property
    def folders(self) -> list[Path]:
        if self._folder:
            return [Path(self._folder)]
        user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        return [self._source.parent / "__pycache__", Path(user_cache, "camera-isp")]

    def read(self, arguments: object, processor: tuple[str, ...]) -> Iterator[bytes]:
        name = self._name(arguments, processor)
        for folder in self.folders:
            try:
                stored = (folder / name).read_bytes()
            except OSError:
                continue
            if stored[:4] == _checksum(name, content := stored[4:]):
                yield content

    def write(self, arguments: object, processor: tuple[str, ...], content: bytes) -> None:
        """Into the first folder that takes it, in place of what older sources left there."""
        name, stem = self._name(arguments, processor), self._stem()
        for folder in self.folders:
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                for entry in folder.iterdir():
                    if entry.name.startswith(self._prefix) and not entry.name.startswith(stem):
                        entry.unlink(missing_ok=True)
                with tempfile.TemporaryDirectory(dir=folder) as scratch:
                    partial = Path(scratch, name)
                    partial.write_bytes(_checksum(name, content) + content)
                    partial.replace(folder / name)
                return
        _warn_of_unkept(self.folders[-1])

    def _stem(self) -> str:
        return f"{self._prefix}{self._source_digest or value_digest(self._function)}-"

    def _name(self, arguments: object, processor: tuple[str, ...]) -> str:
        return f"{self._stem()}{_digest((arguments, processor, _numba_release(), sys.version))}.nbc"


@cache
def numba_folder() -> Path:
    """Found without importing it."""
    spec = find_spec("numba")
    assert spec is not None
    return Path(str(spec.origin)).parent


@cache
def _numba_release() -> str:
    return _digest((numba_folder() / "_version.py").read_bytes())


@cache
def _warn_of_unkept(folder: Path) -> None:
    text = f"{folder}: compiled code cannot be kept here, so every run compiles it again."
    warnings.warn(f"{text} Set NUMBA_CACHE_DIR to a folder that you can write to.", stacklevel=1)


@cache
def _if_file(name: str) -> Path | None:
    return Path(name) if Path(name).is_file() else None


def _checksum(name: str, content: bytes) -> bytes:
    """Damaged machine code, or another kernel's, would crash every run."""
    return zlib.crc32(content, zlib.crc32(name.encode())).to_bytes(4)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
