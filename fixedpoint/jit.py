"""The two decorators that turn Python into machine code."""

import os
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

from fixedpoint.kernel_files import KernelFiles, compile_listeners
from fixedpoint.kernel_identity import declared
from fixedpoint.starting import is_put_off, make_way_for_numba, start_numba, tell_numba
from fixedpoint.stored_kernels import StoredKernel

Function = TypeVar("Function", bound=Callable[..., Any])

_definitions: Counter[tuple[str, str]] = Counter()


def kernel(function: Function) -> Function:
    """Compile a function with Numba on its first call, run it without the GIL, and keep the code on disk.

    A kernel cannot allocate, so its caller passes in every array. It does not check its indices: run with
    ``NUMBA_DISABLE_JIT=1`` to find a wrong one.

    Example:
        >>> @isp.kernel
        ... def amplify(row, gain, rule, out):
        ...     for x in range(len(out)):
        ...         out[x], _ = isp.finish(isp.wide(row[x], rule) * gain, rule)
    """
    _declare(function)
    if is_put_off():
        files = KernelFiles.of(function, os.environ.get("NUMBA_CACHE_DIR", ""))
        if files and files.are_ours:
            return cast(Function, StoredKernel(files, partial(_dispatcher, function, files)))
    return cast(Function, _dispatcher(function, None))


def inline(function: Function) -> Function:
    """Let kernels call a helper, which stays plain Python when called from Python."""
    return inline_with()(function)


def inline_with(**options: Any) -> Callable[[Function], Function]:
    """`inline`, with further options of Numba's."""

    def decorate(function: Function) -> Function:
        def register() -> None:
            from numba.extending import register_jitable

            register_jitable(forceinline=True, error_model="numpy", **options)(function)

        _declare(function)
        tell_numba(register)
        return function

    return decorate


def on_compile(listener: Callable[[], None]) -> None:
    """Call ``listener`` once, just before this process first has to compile a kernel."""
    compile_listeners.append(listener)


def _dispatcher(function: Callable[..., Any], files: KernelFiles | None) -> Any:
    make_way_for_numba()
    start_numba()
    from fixedpoint.compiled.cache import chosen_folder, dispatcher_for

    return dispatcher_for(function, files or KernelFiles.of(function, chosen_folder()))


def _declare(function: Callable[..., Any]) -> None:
    """Rename a function that is defined again, as by a reload, which also keeps it out of the cache.

    Machine code is linked by name and by a count that each process starts afresh, so the new function could
    be taken for its namesake from the disk.
    """
    declared.add(function)
    name = function.__module__, function.__qualname__
    _definitions[name] += 1
    if _definitions[name] > 1:
        function.__qualname__ += f".{_definitions[name]}"
