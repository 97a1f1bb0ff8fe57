"""Pointing at the line of a user's own code where something went wrong."""

import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from isp.base.errors import IspError

_OUR_FOLDERS = tuple(Path(__file__).parents[2] / name for name in ("isp", "stages", "fixedpoint"))


def accusation(error: Exception, subject: str, code: object) -> Exception:
    """An error that names ``subject``, and the file and line in ``code``, a function or an object."""
    if isinstance(error, MemoryError):
        return error
    place = _place(error, code)
    raised_by_us = isinstance(error, ValueError) and _is_ours(
        traceback.extract_tb(error.__traceback__)[-1][0]
    )
    cause = str(error) if raised_by_us else f"{type(error).__name__}: {error}"
    if not raised_by_us and "numba" in type(error).__module__:
        hint = " A kernel cannot make arrays, so pass them in." if "NRT" in cause else ""
        cause = f"its kernel does not compile.{hint} {cause}"
    cause = cause.strip()
    return IspError(f"{subject}{place}: {cause}{'' if cause.endswith(('.', '?')) else '.'}")


@contextmanager
def accusing(subject: str, code: object) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A user's code may raise anything.
        raise accusation(error, subject, code) from error


def _place(error: Exception, code: object) -> str:
    """The deepest line of the user's own file that was running, or else where the code begins."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not _is_ours(frame.filename)]
    start = getattr(inspect.unwrap(getattr(code, "program", code)), "__code__", None)  # type: ignore[arg-type]
    file = start.co_filename if start else frames[0].filename if frames else None
    if file is None or _is_ours(file):
        return ""
    lines = [frame.lineno for frame in frames if frame.filename == file]
    return f" ({file}, line {lines[-1] if lines or not start else start.co_firstlineno})"


def _is_ours(file: str) -> bool:
    return any(Path(file).is_relative_to(folder) for folder in _OUR_FOLDERS)
