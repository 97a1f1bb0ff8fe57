"""A disk cache for kernels that cannot serve stale code.

Numba's own cache misses edits to helpers in other files, lets two processes race for one numbered
file, and fails in a read-only installation. Here an entry is one file, named by everything that shaped it.

This leans on Numba's private names. So whatever fails here only means that the kernel is compiled.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np

from fixedpoint.kernel_identity import UnknowableError, is_ours, source_digest, value_digest

compile_listeners: list[Callable[[], None]] = []


class KernelCache:
    """What a Numba dispatcher asks for a compiled signature before it compiles."""

    def __init__(self, function: Callable[..., Any], source: Path) -> None:
        self._function = function
        # Read now: by the first call, the file may no longer be what was imported.
        self._source_digest = source_digest(source) if is_ours(source) else None
        # Every script is __main__, and they may share a folder.
        place = function.__module__ if self._source_digest else f"{source.stem}.{_digest(source.absolute())}"
        self._prefix = f"{place}.{function.__name__}-"
        user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        usual = [source.parent / "__pycache__", Path(user_cache, "camera-isp")]
        self._folders = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else usual
        self.cache_path = str(self._folders[0])

    def _stem(self) -> str:
        return f"{self._prefix}{self._source_digest or value_digest(self._function)}-"

    def _file_name(self, signature: Any, codegen: Any) -> str:
        build: tuple[object, ...] = (str(signature), codegen.magic_tuple(), numba.__version__, sys.version)
        if self._source_digest is None:
            arguments = getattr(signature, "args", signature)
            build += (self._function.__module__, np.__version__, [_layout(each) for each in arguments])
        return f"{self._stem()}{_digest(build)}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            name = self._file_name(signature, context.codegen())
            for folder in self._folders:
                with suppress(Exception):
                    content = (folder / name).read_bytes()
                    # Refreshing Numba's whole context would double start-up time. Even its runtime has to be
                    # compiled, so that waits for code which calls it.
                    if b"NRT_" in content:
                        rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(content))
            while compile_listeners:
                compile_listeners.pop()()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            if not result.library.has_dynamic_globals:
                self._store(self._file_name(signature, result.codegen), dumps(result._reduce()))

    def _store(self, name: str, content: bytes) -> None:
        stem = self._stem()
        for folder in self._folders:
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                for entry in folder.iterdir():
                    if entry.name.startswith(self._prefix) and not entry.name.startswith(stem):
                        entry.unlink(missing_ok=True)
                with tempfile.TemporaryDirectory(dir=folder) as scratch:
                    partial = Path(scratch, name)
                    partial.write_bytes(content)
                    partial.replace(folder / name)
                return

    def flush(self) -> None:
        """Nothing to do: no entry can go stale."""


def cache_for(function: Callable[..., Any], usual: object) -> KernelCache | None:
    """A cache in place of Numba's ``usual`` one, for a function at the top of an imported file."""
    source = Path(function.__code__.co_filename)
    module = sys.modules.get(function.__module__)
    is_imported = getattr(module, "__dict__", None) is function.__globals__
    if not (is_imported and source.is_file() and function.__qualname__.isidentifier()):
        return None
    if getattr(module, "__file__", None) != function.__code__.co_filename:
        return None
    # A Numba whose caches have other methods would call one that ours lacks.
    methods = {name for name in dir(usual) if not name.startswith("_")}
    if methods != {"cache_path", "load_overload", "save_overload", "flush", "enable", "disable"}:
        return None
    return KernelCache(function, source)


def _layout(kind: Any) -> object:
    """What an argument's type leaves out of its name. Only plain data has nothing else to hide."""
    if isinstance(kind, numba.types.BaseTuple):
        return getattr(kind, "fields", ()), [_layout(each) for each in kind]
    if isinstance(kind, numba.types.Array | numba.types.Number | numba.types.Boolean | numba.types.NoneType):
        return ()
    raise UnknowableError


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
