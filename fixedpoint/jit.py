"""The two decorators that turn Python into machine code."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from fixedpoint.kernel_cache import cache_for, compile_listeners
from fixedpoint.kernel_identity import declared

Function = TypeVar("Function", bound=Callable[..., Any])

_definitions: Counter[tuple[str, str]] = Counter()


@cache
def _lean_options() -> dict[str, bool]:
    """Those of Numba's undocumented options that this release of it has. They only save time."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        wanted = {"no_cfunc_wrapper": True, "_nrt": False}
        return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}
    return {}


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
    dispatcher = numba.njit(nogil=True, error_model="numpy", **_lean_options())(function)
    _declare(function)
    with suppress(AttributeError, OSError):
        dispatcher._cache = cache_for(function, dispatcher._cache) or dispatcher._cache
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Let kernels call a helper, which stays plain Python when called from Python."""
    _declare(function)
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


def on_compile(listener: Callable[[], None]) -> None:
    """Call ``listener`` once, just before this process first has to compile a kernel."""
    compile_listeners.append(listener)
