"""The few operations in which floats and integers differ, so that each algorithm is stated once.

A *number* is a float, or an int64 with 16 fraction bits. Sums, differences, comparisons and products with
whole counts are the same in both, and are written with plain operators.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint import maths
from fixedpoint.formats import QFormat
from fixedpoint.jit import inline, kernel
from fixedpoint.lane_maths import top_bit
from stages.arrays import Array, Codes, Floats
from stages.control.statistics import CONTROL

_BITS = CONTROL.fraction_bits
_LEAST_FLOAT = 2.0**-40
# Both tables have 256 segments over one octave, and 24 fraction bits.
LOG2_TABLE = np.array([maths.log2(256 + step, 24) - (8 << 24) for step in range(257)], np.int64)
EXP2_TABLE = np.array([maths.exp2(step, 8, 24) for step in range(257)], np.int64)


class Arithmetic:
    """Floating point. Every method takes scalars or arrays."""

    one: Any = 1.0
    least: Any = _LEAST_FLOAT
    """The smallest divisor and the smallest argument of a logarithm."""
    dtype: type[np.number[Any]] = np.float64
    narrow: type[np.number[Any]] = np.float32

    def number(self, values: ArrayLike) -> Any:
        """Real constants as numbers."""
        return np.asarray(values, np.float64)

    def constant(self, value: float) -> Any:
        """One of them, as a plain float or integer."""
        return value

    def stored(self, values: ArrayLike, format: QFormat) -> Array:
        """Fitted parameters as numbers, after a trip through their storage format."""
        return np.asarray(values, np.float64)

    def real(self, numbers: ArrayLike) -> Floats:
        """For reports only."""
        return np.asarray(numbers, np.float64) / int(self.one)

    def rescale(self, products: Any) -> Any:
        """A product of two numbers, or a sum of such products, as a number."""
        return products

    def multiply(self, first: Any, second: Any) -> Any:
        return self.rescale(first * second)

    def share(self, total: Any, count: Any) -> Any:
        """A number divided by a whole count, which is taken as at least 1."""
        return total / (max(count, 1) if isinstance(count, int) else np.maximum(count, 1))

    def divide(self, numerator: Any, denominator: Any) -> Any:
        """The ratio of two values of the same scale, as a number."""
        return numerator / np.maximum(denominator, self.least)

    def split(self, numbers: Any) -> tuple[Any, Any]:
        """The floor, as an index, and the rest, as a number."""
        whole = np.floor(numbers)
        return whole.astype(np.int64), numbers - whole

    def log2(self, numbers: Any) -> Any:
        return np.log2(np.maximum(numbers, self.least))

    def exp2(self, numbers: Any) -> Any:
        return np.exp2(numbers)

    def proportions(self, values: Array) -> Array:
        """Values scaled to sum to one along the last axis."""
        scaled: Array = self.divide(values, values.sum(axis=-1, keepdims=True))
        return scaled

    def softmax(self, scores: Array) -> Array:
        """``2**scores``, scaled to sum to one along the last axis."""
        return self.proportions(self.exp2(scores - scores.max(axis=-1, keepdims=True)))


class IntegerArithmetic(Arithmetic):
    """64-bit integers with 16 fraction bits. Everything rounds half up."""

    one = CONTROL.one
    least = 1
    dtype = np.int64
    narrow = np.int32

    def number(self, values: ArrayLike) -> Any:
        return np.floor(np.asarray(values, np.float64) * self.one + 0.5).astype(np.int64)

    def constant(self, value: float) -> Any:
        return math.floor(value * self.one + 0.5)

    def stored(self, values: ArrayLike, format: QFormat) -> Array:
        return format.quantize(values) << (_BITS - format.fraction_bits)

    def rescale(self, products: Any) -> Any:
        return (products + (self.one >> 1)) >> _BITS

    def share(self, total: Any, count: Any) -> Any:
        count = max(count, 1) if isinstance(count, int) else np.maximum(count, 1)
        return (total + (count >> 1)) // count

    def divide(self, numerator: Any, denominator: Any) -> Any:
        return self.share(numerator << _BITS, denominator)

    def split(self, numbers: Any) -> tuple[Any, Any]:
        return numbers >> _BITS, numbers & (self.one - 1)

    def log2(self, numbers: Any) -> Any:
        result = np.array(numbers, np.int64, order="C")
        _log2(result.reshape(-1))
        return result

    def exp2(self, numbers: Any) -> Any:
        result = np.array(numbers, np.int64, order="C")
        _exp2(result.reshape(-1))
        return result


FLOAT, INTEGER = Arithmetic(), IntegerArithmetic()


# The same operations on one number, for kernels. Its type picks the arithmetic when they are compiled.


@inline
def rescaled(products: Any) -> Any:
    if isinstance(products, float):
        return products
    return (products + (1 << _BITS - 1)) >> _BITS


@inline
def whole_part(number: Any) -> int:
    if isinstance(number, float):
        return int(np.floor(number))
    return int(number >> _BITS)


@inline
def shared(total: Any, count: Any) -> Any:
    """For a total of under 53 bits, which a double divides exactly, and in a loop that vectorises."""
    count = max(count, 1)
    if isinstance(total, float):
        return total / count
    return np.int64(np.floor((total + (count >> 1)) / count))


@inline
def divided(numerator: Any, denominator: Any) -> Any:
    if isinstance(numerator, float):
        return numerator / max(denominator, _LEAST_FLOAT)
    return shared(numerator << _BITS, denominator)


@inline
def log2_of(number: Any) -> Any:
    if isinstance(number, float):
        return np.log2(max(number, _LEAST_FLOAT))
    value = max(number, 1)
    octave = top_bit(value)
    mantissa = (value << (62 - octave)) >> 38
    segment, rest = (mantissa >> 16) & 255, mantissa & 65535
    fraction = LOG2_TABLE[segment] + (((LOG2_TABLE[segment + 1] - LOG2_TABLE[segment]) * rest) >> 16)
    return ((octave - _BITS) << _BITS) + ((fraction + (1 << 7)) >> 8)


@inline
def exp2_of(number: Any) -> Any:
    if isinstance(number, float):
        return np.exp2(number)
    octave, segment, rest = min(max(number >> _BITS, -18), 20), (number >> 8) & 255, number & 255
    mantissa = EXP2_TABLE[segment] + (((EXP2_TABLE[segment + 1] - EXP2_TABLE[segment]) * rest) >> 8)
    return ((mantissa << (octave + 18)) + (1 << 25)) >> 26


@inline
def sqrt_of(number: Any) -> Any:
    if isinstance(number, float):
        return np.sqrt(max(number, _LEAST_FLOAT))
    return exp2_of(shared(log2_of(number), 2))


@inline
def over_root(odds: Any, log: Any, number: Any) -> Any:
    """``odds``, whose logarithm is ``log``, over the square root of ``number``."""
    if isinstance(number, float):
        return odds / np.sqrt(number)
    return exp2_of(log - shared(log2_of(number), 2))


@inline
def root_of_share(part: Any, whole: Any) -> Any:
    if isinstance(part, float):
        return np.sqrt(max(part, _LEAST_FLOAT) / max(whole, _LEAST_FLOAT))
    return exp2_of(shared(log2_of(part) - log2_of(whole), 2))


@inline
def powered(value: Any, peak: Any, top: Any, power: Any, bits: int) -> Any:
    """``2**bits × (value / peak)**power``, where ``top`` is the peak's logarithm.

    In logarithms any power is a product. In floats the usual ones are a few products, which vectorise.
    """
    if not isinstance(value, float):
        return exp2_of(rescaled((log2_of(value) - top) * power) + (bits << _BITS))
    x = max(value, _LEAST_FLOAT) / max(peak, _LEAST_FLOAT)
    if power == 3:
        return x * x * x * (1 << bits)
    return (x * x * (x * x) if power == 4 else x**power) * (1 << bits)


@kernel
def _log2(values: Codes) -> None:
    for index in range(values.size):
        values[index] = log2_of(values[index])


@kernel
def _exp2(values: Codes) -> None:
    for index in range(values.size):
        values[index] = exp2_of(values[index])
