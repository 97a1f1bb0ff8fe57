"""A disk cache for kernels that cannot serve stale code.

Numba's own cache misses edits to helpers in other files, lets two processes race for one numbered
file, and fails in a read-only installation. Here an entry is one file, named by everything that shaped it.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

compile_listeners: list[Callable[[], None]] = []

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from ((?:fixedpoint|stages)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _read(source: Path) -> tuple[bytes, tuple[Path, ...]]:
    """A source file's digest, and the project's modules that it imports."""
    text = source.read_bytes()
    candidates = []
    for module, names in _IMPORT.findall(text):
        path = _ROOT.joinpath(*module.decode().split("."))
        candidates.append(path.with_suffix(".py"))
        candidates += [path / f"{name.decode()}.py" for name in re.findall(rb"\w+", names)]
    return hashlib.sha256(text).digest(), tuple(path for path in candidates if path.is_file())


@cache
def source_digest(source: Path) -> str:
    """One digest over a file and all of the project that it imports, however indirectly."""
    reached = [source]
    for path in reached:
        reached += [imported for imported in _read(path)[1] if imported not in reached]
    return hashlib.sha256(b"".join(_read(path)[0] for path in reached)).hexdigest()[:16]


class KernelCache:
    """What a Numba dispatcher asks for a compiled signature before it compiles."""

    def __init__(self, function: Callable[..., Any]) -> None:
        source = Path(function.__code__.co_filename)
        self._prefix = f"{function.__module__}.{function.__name__}-"
        # Read now: by the first call, the file may no longer be what was imported.
        self._stem = f"{self._prefix}{source_digest(source)}-" if source.is_file() else None
        user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        usual = [source.parent / "__pycache__", Path(user_cache, "camera-isp")]
        self._folders = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else usual
        self.cache_path = str(self._folders[0])

    def _file_name(self, signature: Any, codegen: Any) -> str:
        build = (str(signature), codegen.magic_tuple(), numba.__version__, sys.version)
        return f"{self._stem}{hashlib.sha256(repr(build).encode()).hexdigest()[:16]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Loading needs only Numba's runtime. Refreshing its whole context would double start-up time.
        rtsys.initialize(context)
        name = self._file_name(signature, context.codegen())
        for folder in self._folders:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                return CompileResult._rebuild(context, *pickle.loads((folder / name).read_bytes()))
        while compile_listeners:
            compile_listeners.pop()()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._stem is None or result.library.has_dynamic_globals:
            return
        name = self._file_name(signature, result.codegen)
        for folder in self._folders:
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                for entry in folder.glob(f"{self._prefix}*.nbc"):
                    if not entry.name.startswith(self._stem):
                        entry.unlink(missing_ok=True)
                with tempfile.TemporaryDirectory(dir=folder) as scratch:
                    partial = Path(scratch, name)
                    partial.write_bytes(dumps(result._reduce()))
                    partial.replace(folder / name)
                return

    def flush(self) -> None:
        """Nothing to do: no entry can go stale."""
