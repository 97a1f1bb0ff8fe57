"""When Numba is imported and taught: at once, or in a brief process only if something has to be compiled."""

import os
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from threading import RLock

_lessons: list[Callable[[], object]] | None = None
"""While Numba is put off, all that it will have to be told."""
_starting = RLock()
before_numba: list[Callable[[], None]] = []
"""Called on a thread before it imports Numba or compiles, which loads libraries that count its cores."""


def put_off_numba() -> None:
    """Run kernels straight from their files. Each call then takes some microseconds longer."""
    global _lessons
    if _lessons is None and "numba" not in sys.modules and _can_do_without():
        _lessons = []


def start_numba() -> None:
    """Stop putting it off, as before running a user's code, which may use it."""
    global _lessons
    with _starting:
        lessons, _lessons = _lessons or [], None
        for lesson in lessons:
            lesson()


def make_way_for_numba() -> None:
    for action in before_numba:
        action()


def teach(module: str) -> None:
    """At a module's end: import the one that gives its functions their forms inside kernels."""
    tell_numba(partial(import_module, module))


def is_put_off() -> bool:
    return _lessons is not None


def tell_numba(lesson: Callable[[], object]) -> None:
    if (lessons := _lessons) is None:
        lesson()
    else:
        lessons.append(lesson)


def _can_do_without() -> bool:
    """Numba has its own ways to link on other systems, and its settings may ask for other code."""
    settings = [name for name in os.environ if name.startswith("NUMBA_") and name != "NUMBA_CACHE_DIR"]
    is_plain = not settings and not os.access(".numba_config.yaml", os.F_OK)
    return sys.platform == "linux" and sys.maxsize > 1 << 32 and is_plain
