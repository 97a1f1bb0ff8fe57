"""What commands print: results on standard output; messages, warnings and progress on standard error."""

import json
import math
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import click

from isp.base.errors import IspWarning

# File names and metadata must not steer the terminal.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """Replace control characters, and the stray bytes of undecodable file names."""
    return _CONTROL_CHARACTERS.sub("?", text)


def show(text: str) -> None:
    """Print a result."""
    click.echo(printable(text), file=sys.stdout)


def say(text: str) -> None:
    """Print a message that is not a result."""
    click.echo(printable(text), file=sys.stderr)


def print_json(value: object) -> None:
    """Print one line of strict JSON. Arrays become lists, paths strings, and NaN or infinity null."""
    click.echo(json.dumps(_plain(value), allow_nan=False))


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


_subjects: list[str] = []


@contextmanager
def warnings_about(file: os.PathLike[str]) -> Iterator[None]:
    """Name ``file`` in warnings that do not. A batch does without, and so says once what holds for all."""
    _subjects.append(os.fspath(file))
    try:
        yield
    finally:
        _subjects.pop()


@contextmanager
def printing_warnings() -> Iterator[None]:
    """Print each distinct warning once, as one line."""
    seen: set[str] = set()

    def print_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            unnamed = "".join(f"{file}: " for file in _subjects if file not in str(message))
            say(f"warning: {unnamed}{message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", IspWarning)
        warnings.showwarning = print_once
        yield


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Give ``progress(done, total)``, which draws a bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return

    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn(title, markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True),
        # No thread of its own, because workers are forked while the bar is up.
        auto_refresh=False,
        redirect_stdout=sys.stdout.isatty(),
        transient=True,
    )
    task = bar.add_task(title, total=None)
    with bar:
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)


@contextmanager
def working(title: str) -> Iterator[None]:
    """Show a spinner and the time so far on a terminal, for work that has no count and forks no workers."""
    if not sys.stderr.isatty():
        yield
        return

    from rich import progress
    from rich.console import Console

    columns = progress.TextColumn(title, markup=False), progress.SpinnerColumn(), progress.TimeElapsedColumn()
    console = Console(stderr=True, soft_wrap=True)
    with progress.Progress(*columns, console=console, redirect_stdout=False, transient=True) as spinner:
        spinner.add_task(title, total=None)
        yield
