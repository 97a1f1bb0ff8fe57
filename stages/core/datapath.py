"""The arithmetic in which one stage runs: float, or integers of stated widths."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.modes import Overflow
from fixedpoint.rounding import rounding_terms, shift_right
from stages.arrays import Array, Codes
from stages.control.statistics import CONTROL
from stages.core.arithmetic import FloatRule, GeneralRule, Rule, ShiftRule
from stages.core.stage_format import StageFormat


@dataclass(frozen=True)
class Datapath:
    input_bits: int = 16
    """The width of incoming codes. In floating point, the precision with which tables are indexed."""
    format: StageFormat | None = None
    """None for floating point."""

    @property
    def dtype(self) -> Any:
        return np.float32 if self.format is None else np.uint16

    @property
    def input_max(self) -> int:
        return (1 << self.input_bits) - 1

    def coefficients(self, values: ArrayLike) -> Array:
        """Real values, or the control path's ``CONTROL`` codes, as this stage's registers can hold them."""
        array = np.asarray(values)
        if self.format is None:
            return array.astype(np.float32)
        register = self.format.coefficient
        if array.dtype.kind == "f":
            codes: Codes = np.floor(array * register.one + 0.5).astype(np.int64)
        else:
            codes = shift_right(array, CONTROL.fraction_bits - register.fraction_bits)
        implied = register.one * self.format.stored_minus_one
        return register.fit(codes - implied) + implied

    def product_rule(self, terms: int = 1, addend: int = 0) -> Rule:
        """The rule for a sum of ``terms`` samples times coefficients, and ``addend`` samples as they are."""
        if self.format is None:
            return self.rule(0, 0)
        register = self.format.coefficient
        largest = max(register.max_code + register.one * self.format.stored_minus_one, -register.min_code)
        return self.rule(register.fraction_bits, terms * largest + addend * register.one)

    def rule(self, fraction_bits: int, weight: int) -> Rule:
        """The rule for a weighted sum of samples, whose weights' magnitudes add up to at most ``weight``."""
        if self.format is None:
            return FloatRule(np.float32(2.0**-fraction_bits), np.float32(1))
        return self.shift_rule(fraction_bits + self.input_bits - self.format.bits, weight * self.input_max)

    def shift_rule(self, shift: int, largest_sum: int) -> Rule:
        """The integer rule that drops ``shift`` bits. Refuses a sum that the accumulator might not hold."""
        assert self.format is not None
        lift, shift = max(-shift, 0), max(shift, 0)
        bias, if_odd, if_negative = rounding_terms(shift, self.format.rounding)
        needed = ((largest_sum << lift) + bias + if_odd).bit_length() + 1
        if needed > self.format.accumulator_bits:
            raise ValueError(
                f"its sum can need {needed} bits, but the accumulator has {self.format.accumulator_bits}. "
                "Raise accumulator_bits, or narrow the coefficient or the pixels."
            )
        ceiling, wraps = (1 << self.format.bits) - 1, self.format.overflow == Overflow.WRAP
        if needed > 32 or shift > 30 or lift or if_odd or if_negative or wraps:
            return GeneralRule(lift, bias, if_odd, if_negative, shift, ceiling, wraps)
        return ShiftRule(np.int32(bias), np.int32(shift), np.int32(ceiling))
