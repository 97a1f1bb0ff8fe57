"""What makes one kernel serve floats and integers.

A kernel casts its operands with ``wide``, sums products, and hands the sum to ``finish``. The type of the
rule that it was given selects, at compile time, the arithmetic behind both.
"""

from typing import Any, NamedTuple

import numpy as np

from fixedpoint.lanes import number
from fixedpoint.starting import teach


class FloatRule(NamedTuple):
    scale: np.float32
    ceiling: np.float32
    floor: np.float32 = np.float32(0)


class ShiftRule(NamedTuple):
    """The common case, which fills 32-bit vector lanes: add, shift and saturate."""

    bias: np.int32
    shift: np.int32
    ceiling: np.int32
    floor: np.int32 = np.int32(0)


class GeneralRule(NamedTuple):
    """Any rounding and overflow mode, in 64 bits."""

    lift: int
    bias: int
    if_odd: int
    if_negative: int
    shift: int
    ceiling: int
    wraps: bool
    floor: int = 0


Rule = FloatRule | ShiftRule | GeneralRule
ACCUMULATOR: dict[type, Any] = {FloatRule: np.float32, ShiftRule: np.int32, GeneralRule: np.int64}


def wide(value: Any, rule: Rule) -> Any:
    """A sample or an array in the accumulator of ``rule``: float32, or integers of 32 or 64 bits.

    In a kernel, sums and products of the result stay that wide, which lets loops vectorise.

    Example:
        >>> def total(first, second, rule):  # the samples' own type might overflow
        ...     return isp.wide(first, rule) + isp.wide(second, rule)
    """
    return ACCUMULATOR[type(rule)](value)


def finish(total: Any, rule: Rule) -> tuple[Any, bool]:
    """A sum of `wide` values, rounded and limited to an output sample; and whether it was out of range.

    ``rule`` comes from the ``setup`` of `Stage.program`. Outside a kernel, ``total`` may be an array.

    Example:
        >>> def average(strip, rule):  # with setup.rule(fraction_bits=1, weight=2)
        ...     first, second = (isp.wide(source, rule) for source in strip.sources)
        ...     strip.out[:], clipped = isp.finish(first + second, rule)
        ...     strip.saturations[:] = clipped.sum(axis=(0, 2))
    """
    return FINISH[type(rule)](total, rule)


def clamp(value: Any, low: Any, high: Any) -> Any:
    """Outside a kernel, ``value`` may be an array."""
    return np.minimum(np.maximum(value, low), high)


def _finish_float(total: Any, rule: Any) -> tuple[Any, bool]:
    value = number(total) * rule.scale
    sample = clamp(value, rule.floor, rule.ceiling)
    return sample, sample != value


def _finish_shift(total: Any, rule: Any) -> tuple[Any, bool]:
    value = number((total + rule.bias) >> rule.shift)
    sample = clamp(value, rule.floor, rule.ceiling)
    return sample, sample != value


def _finish_general(total: Any, rule: Any) -> tuple[Any, bool]:
    exact = number(total) << rule.lift
    nudge = rule.bias + ((exact >> rule.shift) & rule.if_odd) + ((exact >> 63) & rule.if_negative)
    value = (exact + nudge) >> rule.shift
    wrapped = ((value - rule.floor) & (rule.ceiling - rule.floor)) + rule.floor
    sample = wrapped if rule.wraps else clamp(value, rule.floor, rule.ceiling)
    return sample, sample != value


FINISH = {FloatRule: _finish_float, ShiftRule: _finish_shift, GeneralRule: _finish_general}


teach("stages.core.compiled_arithmetic")
