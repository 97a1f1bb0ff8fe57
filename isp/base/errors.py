"""The errors and the warning that the project raises at its users."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class IspError(ValueError):
    """Bad input or usage. The message names the file, the cause and the remedy.

    Example:
        >>> try:
        ...     isp.Pipeline(style="vivd")
        ... except isp.IspError as error:
        ...     print(error)
        there is no style called 'vivd'. Did you mean 'vivid'?
    """


class ClusterLostError(IspError):
    """The cluster went away. Nothing was wrong with the input."""


class IspWarning(UserWarning):
    """The work went on, on an assumption that the message states.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=isp.IspWarning):  # assume nothing
        ...     frame = isp.read_raw("photo.dng")
    """


def warn(text: str) -> None:
    warnings.warn(text, IspWarning, stacklevel=3)


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the choice nearest to a mistyped word, or lists them all if none is near."""
    known = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean {known[close[0]]!r}?" if close else f"Choose from: {', '.join(known.values())}."


@contextmanager
def blaming(source: object = None) -> Iterator[None]:
    """Turn a ``ValueError`` from the layers below into an ``IspError`` that starts with ``source``."""
    try:
        yield
    except ValueError as error:
        prefix = f"{source}: " if source and not str(error).startswith(f"{source}: ") else ""
        raise IspError(f"{prefix}{error}") from error
