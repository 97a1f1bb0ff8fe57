"""Names, counts and tables as messages and reports print them."""

import unicodedata
from collections.abc import Callable, Iterable

_MOST_NAMES = 12


def counted(count: int, noun: str) -> str:
    """Such as "1 frame" or "2 frames"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(names: Iterable[str]) -> str:
    """The first few distinct names, for a message."""
    distinct = [repr(name[:80]) for name in dict.fromkeys(names)]
    more = len(distinct) - _MOST_NAMES
    return ", ".join(distinct[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


def aligned(rows: list[list[str]], gap: str = "  ") -> str:
    """A table whose first column is set to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads: list[Callable[[str, int], str]] = [str.ljust, *[str.rjust] * (len(widths) - 1)]
    return "\n".join(
        gap.join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)) for row in rows
    )


def folded(name: str) -> str:
    """A file's name as the most lenient file system compares it."""
    return unicodedata.normalize("NFC", name).casefold()
