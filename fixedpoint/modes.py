"""What happens to the bits that a narrower format cannot hold."""

from enum import IntEnum
from typing import Self


class _Mode(IntEnum):
    @classmethod
    def parse(cls, text: str) -> Self:
        """The mode spelled as in a hardware file, such as ``half-even``."""
        for mode in cls:
            if str(mode) == text.strip().lower():
                return mode
        raise ValueError(f"{text!r} is not one of {', '.join(map(str, cls))}")

    def __str__(self) -> str:
        return self.name.lower().replace("_", "-")


class Rounding(_Mode):
    """How low bits are dropped: toward minus infinity, to the nearest code, or toward zero.

    Example:
        >>> Rounding.parse("half-even") is Rounding.HALF_EVEN
        True
    """

    TRUNCATE = 0  # toward minus infinity, as a bare arithmetic shift does
    HALF_UP = 1  # to nearest, ties toward plus infinity
    HALF_EVEN = 2  # to nearest, ties to the even code
    TOWARD_ZERO = 3


class Overflow(_Mode):
    """How high bits are dropped: by holding the nearest end of the range, or by wrapping around.

    Example:
        >>> str(Overflow.SATURATE)
        'saturate'
    """

    SATURATE = 0
    WRAP = 1
