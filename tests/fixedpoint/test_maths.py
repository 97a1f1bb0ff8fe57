import math
from fractions import Fraction

import numba
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from fixedpoint.maths import bit_length, divide, exp2, isqrt, log2
from fixedpoint.modes import Rounding
from fixedpoint.rounding import shift_right
from fixedpoint.tables import interpolate

BIG = 2**62 - 1
signed = st.one_of(st.integers(-BIG // 2, BIG // 2), st.integers(-40, 40))
modes = st.sampled_from(Rounding)
COMPILED = {
    each: numba.njit(each) for each in (bit_length, divide, exp2, interpolate, isqrt, log2, shift_right)
}


def both(function, *arguments):
    """The result, which must be the same from Python and from a kernel."""
    result = function(*arguments)
    assert COMPILED[function](*arguments) == result
    return result


@pytest.mark.parametrize(
    ("rounding", "expected"),
    [
        (Rounding.TRUNCATE, [-3, -2, -1, 0, 1, 2]),
        (Rounding.HALF_UP, [-2, -1, 0, 1, 2, 3]),
        (Rounding.HALF_EVEN, [-2, -2, 0, 0, 2, 2]),
        (Rounding.TOWARD_ZERO, [-2, -1, 0, 0, 1, 2]),
    ],
)
def test_ties(rounding, expected):
    halves = np.array([-5, -3, -1, 1, 3, 5])
    assert shift_right(halves, 1, rounding).tolist() == expected
    assert divide(3 * halves, 6, rounding).tolist() == expected


@given(signed, st.integers(0, 60), modes)
def test_shift_right(exact_rounding, value, shift, rounding):
    assert both(shift_right, value, shift, rounding) == exact_rounding(Fraction(value, 2**shift), rounding)


@given(signed, st.one_of(st.integers(1, 8), st.integers(1, BIG // 2)), modes)
def test_divide(exact_rounding, numerator, denominator, rounding):
    assert both(divide, numerator, denominator, rounding) == exact_rounding(
        Fraction(numerator, denominator), rounding
    )


@given(st.one_of(st.integers(0, BIG), st.integers(1, 2**31 - 1).map(lambda root: root * root - 1)))
@example(0)
@example(BIG)
def test_square_root_and_bit_length(value):
    assert both(isqrt, value) == math.isqrt(value)
    assert both(bit_length, value) == value.bit_length()


@given(st.integers(1, BIG), st.integers(0, 8))
@example(1, 8)
@example(BIG, 8)
def test_log2_is_the_floor_or_one_below(value, bits):
    exact = (value ** (2**bits)).bit_length() - 1
    assert both(log2, value, bits) in (exact, exact - 1)


def test_log2_of_a_power_of_two_is_exact():
    assert [log2(1 << power, 24) for power in range(62)] == [power << 24 for power in range(62)]


@given(st.integers(-60 << 16, 20 << 16))
def test_exp2(exponent):
    exact = 2 ** (exponent / 65536 + 16)
    assert abs(both(exp2, exponent, 16, 16) - exact) <= 0.5 + exact / 2**24


@given(st.integers(-20, 300), st.lists(st.integers(-5000, 5000), min_size=4, max_size=4), modes)
def test_table(exact_rounding, x, values, rounding):
    knots = [0, 16, 50, 256]
    inside = max(0, min(x, 256))
    left = max(index for index in range(3) if knots[index] <= inside)
    rise = Fraction((values[left + 1] - values[left]) * (inside - knots[left]), knots[left + 1] - knots[left])
    assert both(interpolate, x, np.array(knots), np.array(values), rounding) == values[left] + exact_rounding(
        rise, rounding
    )
