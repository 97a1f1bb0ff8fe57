"""Division, roots and logarithms in integers alone, inside kernels and out. Operands must fit 62 bits."""

from fixedpoint.jit import inline
from fixedpoint.modes import Rounding
from fixedpoint.rounding import Integers, shift_right

# Mantissas in [1, 2) keep this many fraction bits, so that the product of two fits 62.
_MANTISSA_BITS = 30


@inline
def divide(
    numerator: Integers, denominator: Integers | int, rounding: Rounding = Rounding.HALF_UP
) -> Integers:
    """``numerator / denominator``, rounded, for a positive denominator. Takes arrays too.

    Example:
        >>> divide(7, 2), divide(7, 2, Rounding.TRUNCATE)
        (4, 3)
    """
    floor = numerator // denominator
    twice_rest = 2 * (numerator - floor * denominator)
    if rounding == Rounding.HALF_UP:
        floor += twice_rest >= denominator
    elif rounding == Rounding.HALF_EVEN:
        floor += twice_rest + (floor & 1) > denominator
    elif rounding == Rounding.TOWARD_ZERO:
        floor += (floor < 0) & (twice_rest > 0)
    return floor


@inline
def bit_length(value: int) -> int:
    """The number of bits in a non-negative integer, by binary search as a priority encoder does.

    Example:
        >>> bit_length(255), bit_length(256)
        (8, 9)
    """
    length = 0
    for step in (32, 16, 8, 4, 2, 1):
        if value >> step:
            value >>= step
            length += step
    return length + value


@inline
def isqrt(value: int) -> int:
    """The floor of the square root of a non-negative integer, one result bit a step.

    Example:
        >>> isqrt(99)
        9
    """
    root = 0
    bit = 1 << (bit_length(value) & ~1)
    while bit:
        trial = root + bit
        root >>= 1
        if value >= trial:
            value -= trial
            root += bit
        bit >>= 2
    return root


@inline
def log2(value: int, fraction_bits: int) -> int:
    """``log2(value)`` of a positive integer, rounded down, with up to 24 fraction bits.

    Squaring the mantissa doubles its logarithm, which moves the next bit above the binary point.
    The result may be one code below the true floor.

    Example:
        >>> log2(3, 8) / 256
        1.58203125
    """
    result = bit_length(value) - 1
    mantissa = shift_right(value, result - _MANTISSA_BITS, Rounding.TRUNCATE)
    for _ in range(fraction_bits):
        mantissa = (mantissa * mantissa) >> _MANTISSA_BITS
        carry = mantissa >> (_MANTISSA_BITS + 1)
        mantissa >>= carry
        result = 2 * result + carry
    return result


def _roots_of_two(count: int) -> tuple[int, ...]:
    roots = [2 << _MANTISSA_BITS]
    for _ in range(count):
        roots.append(isqrt(roots[-1] << _MANTISSA_BITS))
    return tuple(roots[1:])


_ROOTS_OF_TWO = _roots_of_two(24)  # 2**(1/2), 2**(1/4), ...


@inline
def exp2(exponent: int, fraction_bits: int, result_fraction_bits: int) -> int:
    """``2**exponent`` for an exponent with up to 24 fraction bits, to one part in 2**24 before rounding.

    Example:
        >>> exp2(128, 8, 10) / 1024  # 2**0.5
        1.4140625
    """
    shift = _MANTISSA_BITS - result_fraction_bits - (exponent >> fraction_bits)
    if shift > _MANTISSA_BITS + 1:
        return 0
    mantissa = 1 << _MANTISSA_BITS
    for place in range(fraction_bits):
        if (exponent >> (fraction_bits - 1 - place)) & 1:
            mantissa = (mantissa * _ROOTS_OF_TWO[place]) >> _MANTISSA_BITS
    return shift_right(mantissa, shift, Rounding.HALF_UP)
