"""The two decorators that turn Python into machine code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from fixedpoint.kernel_cache import KernelCache, compile_listeners

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, run without the GIL, and keep the machine code on disk.

    A kernel counts no references, so it cannot allocate: its caller passes in every array.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Let kernels call a helper, which stays plain Python when called from Python."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


def on_compile(listener: Callable[[], None]) -> None:
    """Call ``listener`` once, just before this process first has to compile a kernel."""
    compile_listeners.append(listener)
