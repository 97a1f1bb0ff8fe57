"""A user's function or stage, named in a configuration file."""

import runpy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from fixedpoint.starting import start_numba
from isp.base.errors import IspError


@dataclass(frozen=True)
class Reference:
    """``file.py:function`` or ``module:function``. It pickles by name, so that workers can load it too."""

    location: str
    name: str

    @classmethod
    def parse(cls, text: str, folder: Path) -> "Reference":
        """A file is looked for beside the configuration, in ``folder``."""
        location, _, name = text.rpartition(":")
        if not location:
            raise IspError(
                f"{text!r} does not name a function. Write 'file.py:function' or 'module:function'."
            )
        is_file = location.lower().endswith(".py")
        reference = cls(str((folder / location.replace("\\", "/")).resolve()) if is_file else location, name)
        _load(reference)
        return reference

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        return _load(self)

    @property
    def __name__(self) -> str:
        return self.name

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return _load(self)(*arguments, **keywords)


def _load(reference: Reference) -> Callable[..., Any]:
    location, name = reference.location, reference.name
    start_numba()
    try:
        if location.lower().endswith(".py"):
            function = _run_file(location, Path(location).stat().st_mtime_ns).get(name)
        else:
            function = getattr(resolve_name(location), name, None)
    except Exception as error:  # the user's own module may raise anything
        raise IspError(f"{location} could not be loaded: {type(error).__name__}: {error}") from error
    if not callable(function):
        raise IspError(f"{location} has no function or class called {name!r}.")
    return function


@cache
def _run_file(path: str, modified: int) -> dict[str, Any]:
    """Keyed by the time of change too, so that a notebook sees edits."""
    return runpy.run_path(path)
