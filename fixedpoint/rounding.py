"""Dropping low bits. Works on integers and integer arrays, inside kernels and out."""

from typing import Any, TypeVar

from numpy.typing import NDArray

from fixedpoint.jit import inline
from fixedpoint.modes import Rounding

Integers = TypeVar("Integers", int, NDArray[Any])


@inline
def rounding_terms(shift: int, rounding: Rounding) -> tuple[int, int, int]:
    """What to add before a shift: always, if the kept part is odd, and if the value is negative.

    Every mode is this one branch-free sum, which is how hardware and vector units do it.
    """
    if shift == 0 or rounding == Rounding.TRUNCATE:
        return 0, 0, 0
    half = 1 << (shift - 1)
    if rounding == Rounding.HALF_UP:
        return half, 0, 0
    if rounding == Rounding.HALF_EVEN:
        return half - 1, 1, 0
    return 0, 0, 2 * half - 1


@inline
def shift_right(value: Integers, shift: int, rounding: Rounding = Rounding.HALF_UP) -> Integers:
    """``value / 2**shift``, rounded. A negative shift multiplies exactly.

    Example:
        >>> shift_right(5, 1), shift_right(5, 1, Rounding.HALF_EVEN)
        (3, 2)
    """
    if shift < 0:
        return value << -shift
    always, if_odd, if_negative = rounding_terms(shift, rounding)
    nudged: Integers = value + always
    if if_odd or if_negative:
        nudged += ((value >> shift) & if_odd) + (value < 0) * if_negative
    return nudged >> shift
