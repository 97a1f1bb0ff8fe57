"""Blending a bank's matrices in ``CONTROL`` codes, as firmware does."""

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.maths import divide
from fixedpoint.rounding import shift_right
from stages.arrays import Codes
from stages.control.statistics import CONTROL

_BITS, _ONE = CONTROL.fraction_bits, CONTROL.one


@inline
def keep_white(matrix: Codes) -> None:
    """Put each row's rounding error on the diagonal, or greys would take a tint."""
    for row in range(3):
        matrix[row, row] += _ONE - (matrix[row, 0] + matrix[row, 1] + matrix[row, 2])


@inline
def _length(a: int, b: int, c: int) -> int:
    """Rounded down. A double's root is the same number, as long as the square has under 52 bits."""
    return int(np.sqrt(a * a + b * b + c * c))


@inline
def _weigh(gains: Codes, lights: Codes, fade: int, weights: Codes) -> None:
    length = max(_length(gains[0], gains[1], gains[2]), 1)
    red, green = divide(gains[0] << _BITS, length), divide(gains[1] << _BITS, length)
    blue = divide(gains[2] << _BITS, length)
    nearest, least, second = 0, 1 << 40, 1 << 40
    for light in range(len(lights)):
        distance = weights[light] = _length(
            lights[light, 0] - red, lights[light, 1] - green, lights[light, 2] - blue
        )
        nearest = light if distance < least else nearest
        least, second = min(least, distance), min(second, max(least, distance))
    total, rest = 0, _ONE
    for light in range(len(lights)):
        nearness = min(max(fade + second - weights[light], 0), fade)
        weights[light] = divide(nearness << (_BITS + 8), max(weights[light], 1))
        total += weights[light]
    for light in range(len(lights)):
        weights[light] = divide(weights[light] << _BITS, total)
        rest -= weights[light]
    weights[nearest] += rest


@kernel
def blend_codes(
    gains: Codes, lights: Codes, matrices: Codes, fade: int, weights: Codes, blended: Codes
) -> None:
    """For each row of ``gains``, fill a row of ``weights`` and one of the ``blended`` matrices."""
    for index in range(len(gains)):
        _weigh(gains[index], lights, fade, weights[index])
        for row in range(3):
            for column in range(3):
                total = 0
                for light in range(len(lights)):
                    total += weights[index, light] * matrices[light, row, column]
                blended[index, row, column] = shift_right(total, _BITS)
        keep_white(blended[index])
