"""What became of one item, in a form that can travel back from another process."""

import os
import platform
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from isp.base.errors import IspWarning
from isp.base.failures import explain

Item = TypeVar("Item")
Value = TypeVar("Value")
ProcessName = tuple[str, int]


@dataclass(frozen=True)
class Outcome(Generic[Item, Value]):
    """An item with its job's ``value``, or else the ``error`` message."""

    item: Item
    value: Value | None = None
    error: str | None = None
    is_lost: bool = False
    """The cluster went away, so the job may have run or not."""


@dataclass(frozen=True)
class Reply:
    """A worker's answer: plain text for errors and warnings, because exceptions do not always unpickle."""

    value: Any = None
    error: str | None = None
    warnings: tuple[str, ...] = ()
    is_lost: bool = False


def this_process() -> ProcessName:
    return platform.node(), os.getpid()


class _Heard(threading.local):
    texts: list[str] | None = None


_heard = _Heard()


def _keep_warnings() -> None:
    """Divert our warnings to the running thread's list. `catch_warnings` would be unsafe among threads."""
    show_other = warnings.showwarning
    if getattr(show_other, "__module__", None) == __name__:
        return

    def keep(message: Warning | str, category: type[Warning], *args: Any, **keywords: Any) -> None:
        if _heard.texts is not None and issubclass(category, IspWarning):
            _heard.texts.append(str(message))
        else:
            show_other(message, category, *args, **keywords)

    warnings.simplefilter("always", IspWarning)
    warnings.showwarning = keep


def attempt(job: Callable[[Item], Any], item: Item, caller: ProcessName) -> Reply:
    """Run ``job(item)`` wherever an executor has put it, on behalf of the process ``caller``."""
    if this_process() != caller:
        _keep_warnings()
    _heard.texts = texts = list[str]()
    try:
        return Reply(value=job(item), warnings=tuple(texts))
    except Exception as error:
        if os.environ.get("ISP_TRACEBACK"):
            import traceback

            traceback.print_exc()
        return Reply(error=explain(error), warnings=tuple(texts))
    finally:
        _heard.texts = None
