"""Numba's way to a kernel's files.

This leans on Numba's private names. So whatever fails here only means that the kernel is compiled.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from fixedpoint.kernel_files import Entry, KernelFiles, compile_listeners
from fixedpoint.kernel_identity import UnknowableError
from fixedpoint.starting import make_way_for_numba


def dispatcher_for(function: Callable[..., Any], files: KernelFiles | None) -> Any:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **_lean_options())(function)
    with suppress(AttributeError):
        # A Numba whose caches have other methods would call one that ours lacks.
        methods = {name for name in dir(dispatcher._cache) if not name.startswith("_")}
        if files and methods == {
            "cache_path",
            "load_overload",
            "save_overload",
            "flush",
            "enable",
            "disable",
        }:
            dispatcher._cache = KernelCache(function, files)
    return dispatcher


def chosen_folder() -> str:
    return str(numba.config.CACHE_DIR)


@cache
def _lean_options() -> dict[str, bool]:
    """Those of Numba's undocumented options that this release of it has. They only save time."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        wanted = {"no_cfunc_wrapper": True, "_nrt": False}
        return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}
    return {}


class KernelCache:
    """What a Numba dispatcher asks for a compiled signature before it compiles."""

    def __init__(self, function: Callable[..., Any], files: KernelFiles) -> None:
        self._module, self._files = function.__module__, files

    @property
    def cache_path(self) -> str:
        return str(self._files.folders[0])

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            for content in self._files.read(self._key(signature), context.codegen().magic_tuple()):
                with suppress(Exception):
                    entry = Entry(*pickle.loads(content))
                    # Refreshing Numba's whole context would double start-up time. Even its runtime has to be
                    # compiled, so that waits for code which calls it.
                    if b"NRT_" in entry.result:
                        rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(entry.result))
            while compile_listeners:
                compile_listeners.pop()()
        make_way_for_numba()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            if not result.library.has_dynamic_globals:
                content = pickle.dumps(tuple(_entry_of(result)))
                self._files.write(self._key(signature), result.codegen.magic_tuple(), content)

    def flush(self) -> None:
        """Nothing to do: no entry can go stale."""

    def _key(self, signature: Any) -> object:
        kinds = tuple(map(_kind, getattr(signature, "args", signature)))
        return kinds if self._files.are_ours else (kinds, str(signature), self._module, np.__version__)


def _entry_of(result: Any) -> Entry:
    from numba.core.serialize import dumps

    parts, module = result._reduce(), result.library._final_module
    _, _, (machine_code, _) = parts[0]
    symbols = (each.name for each in (*module.functions, *module.global_variables) if each.is_declaration)
    needs = tuple(name for name in symbols if not name.startswith("llvm."))
    return Entry(
        dumps(parts), machine_code, result.fndesc.llvm_cpython_wrapper_name, result.fndesc.env_name, needs
    )


def _kind(kind: Any) -> object:
    """What `stored_kernels.kind_of` says of a value of this type. Only plain data hides nothing else."""
    if isinstance(kind, types.BaseTuple):
        named = getattr(kind, "instance_class", tuple)
        return named.__module__, named.__qualname__, getattr(kind, "fields", ()), tuple(map(_kind, kind))
    if isinstance(kind, types.Array):
        plain = _kind(kind.dtype), kind.ndim, kind.layout, kind.mutable
        return plain if kind.aligned else (*plain, "unaligned")
    if isinstance(kind, types.Literal):
        return str(kind)
    if isinstance(kind, types.Number | types.Boolean):
        return np.dtype(str(kind)).str
    if isinstance(kind, types.NoneType):
        return None
    raise UnknowableError
