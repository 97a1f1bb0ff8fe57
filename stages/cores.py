"""Keeping a pass's threads on different cores.

Linux likes to wake a thread on the core of the one that woke it, and the interpreter's lock has them wake
each other often. Two threads then share a core for milliseconds, which is as long as a pass takes.
"""

import ctypes
import os
import threading
from collections.abc import Callable, Set
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from fixedpoint.starting import before_numba

_ALL_CORES = os.cpu_count() or 1


class Seats(NamedTuple):
    caller: Set[int]
    helpers: Set[int]


def seats() -> Seats | None:
    """The core that this thread is on, and its others. None where there is no telling, or no other."""
    if not hasattr(os, "sched_setaffinity"):
        return None
    allowed, here = os.sched_getaffinity(0), {_core_reader()()}
    return Seats(here, allowed - here) if here < allowed else None


def has_idle_core() -> bool:
    """On a busy machine, a thread that is held would wait for a core that another program has."""
    try:
        with open("/proc/loadavg", "rb", buffering=0) as status:  # noqa: PTH123
            running = int(status.read(128).split()[3].partition(b"/")[0])
    except (OSError, IndexError, ValueError):
        return False
    return running < _ALL_CORES


def run_on(cores: Set[int], work: Callable[[], None]) -> None:
    """Hold this thread to ``cores`` meanwhile. Threads that ``work`` started would inherit that."""
    _held.allowed = os.sched_getaffinity(0)
    try:
        with suppress(OSError):  # A sandbox may forbid it, which only costs time.
            os.sched_setaffinity(0, cores)
        work()
    finally:
        _let_go()


def _let_go() -> None:
    if allowed := vars(_held).pop("allowed", None):
        with suppress(OSError):
            os.sched_setaffinity(0, allowed)


_held = threading.local()
before_numba.append(_let_go)


@cache
def _core_reader() -> Callable[[], int]:
    return getattr(ctypes.PyDLL(None), "sched_getcpu", lambda: -1)
