import math
from fractions import Fraction

import numpy as np
import pytest
from apytypes import APyFixed, OverflowMode, QuantizationMode
from hypothesis import given
from hypothesis import strategies as st

from fixedpoint.formats import QFormat
from fixedpoint.modes import Overflow, Rounding
from fixedpoint.rounding import shift_right

THEIR_ROUNDING = {
    Rounding.TRUNCATE: QuantizationMode.TRN,
    Rounding.HALF_UP: QuantizationMode.RND,
    Rounding.HALF_EVEN: QuantizationMode.RND_CONV,
    Rounding.TOWARD_ZERO: QuantizationMode.TRN_ZERO,
}
THEIR_OVERFLOW = {Overflow.SATURATE: OverflowMode.SAT, Overflow.WRAP: OverflowMode.WRAP}


@pytest.mark.parametrize(
    ("text", "value", "pattern"),
    [
        ("Q4.7", -8.0, 0b100_0000_0000),
        ("Q4.7", -9.0, 0b100_0000_0000),
        ("Q4.7", -1 / 128, 0b111_1111_1111),
        ("Q4.7", 1.0, 0b000_1000_0000),
        ("Q4.7", 8.0, 0b011_1111_1111),
        ("UQ2.8", -0.1, 0b00_0000_0000),
        ("UQ2.8", 1 / 512, 0b00_0000_0001),
        ("UQ2.8", 4.0, 0b11_1111_1111),
        ("Q1.0", -1.0, 0b1),
        ("UQ0.52", 1.0, 2**52 - 1),
    ],
)
def test_bit_patterns_at_the_limits(text, value, pattern):
    register = QFormat.parse(text)
    assert str(register) == text
    assert register.pattern(register.quantize(value)) == pattern


@pytest.mark.parametrize("text", ["Q0.8", "UQ0.0", "Q40.40", "4.7", "Q4", "Q-1.3", ""])
def test_unusable_formats_are_refused(text):
    with pytest.raises(ValueError, match="format"):
        QFormat.parse(text)


def test_values_that_are_not_finite_have_no_code():
    with pytest.raises(ValueError, match="finite"):
        QFormat(4, 4).quantize([1.0, np.nan])


def test_the_float_just_below_a_half_rounds_down():
    assert QFormat(4, 0).quantize(math.nextafter(0.5, 0)) == 0


@given(
    st.one_of(st.floats(-1e6, 1e6), st.integers(-4000, 4000).map(lambda n: n / 16)),
    st.builds(QFormat, st.integers(1, 12), st.integers(0, 12), st.booleans()),
    st.sampled_from(Rounding),
    st.sampled_from(Overflow),
)
def test_quantize_matches_fractions(exact_rounding, value, register, rounding, overflow):
    whole = exact_rounding(Fraction(value) * register.one, rounding)
    if overflow == Overflow.WRAP:
        expected = (whole - register.min_code) % 2**register.bits + register.min_code
    else:
        expected = max(register.min_code, min(whole, register.max_code))
    assert register.quantize(value, rounding, overflow) == expected


@pytest.mark.parametrize("rounding", Rounding)
@pytest.mark.parametrize("overflow", Overflow)
def test_every_narrowing_of_nine_bits_matches_an_independent_library(rounding, overflow):
    source, target = QFormat(5, 4, signed=True), QFormat(3, 1, signed=True)
    codes = np.arange(source.min_code, source.max_code + 1)
    modes = {"quantization": THEIR_ROUNDING[rounding], "overflow": THEIR_OVERFLOW[overflow]}
    theirs = [APyFixed(int(bits), 5, 4).cast(3, 1, **modes).to_bits() for bits in source.pattern(codes)]
    assert target.pattern(target.fit(shift_right(codes, 3, rounding), overflow)).tolist() == theirs
    assert target.pattern(target.quantize(source.real(codes), rounding, overflow)).tolist() == theirs
