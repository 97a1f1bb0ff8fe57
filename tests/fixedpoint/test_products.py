import numpy as np
import pytest

from fixedpoint.jit import kernel
from fixedpoint.lane_maths import dropped, quotient, root, within
from fixedpoint.lanes import number
from fixedpoint.products import multiply
from stages.core.arithmetic import ShiftRule, wide

RANDOM = np.random.default_rng(0)


def test_a_product_of_integers_is_rounded_added_and_clamped():
    left = RANDOM.integers(-999, 999, (5, 3, 16), np.int32).T
    right = RANDOM.integers(-999, 999, (3, 5, 40), np.int32)[..., 3:35]
    before = RANDOM.integers(-999, 999, (16, 32), np.int32)
    rounded, out = (np.einsum("mab,abn->mn", left, right) + 64) >> 7, before.copy()
    multiply(left, right, out, True, 7, 5000)
    assert (out == (before + rounded).clip(0, 5000)).all()
    multiply(left, right, out, False, 7, 0)
    assert (out == rounded).all()


def test_a_product_that_does_not_fill_whole_blocks_is_refused():
    with pytest.raises(ValueError, match="whole blocks"):
        multiply(np.ones((8, 1, 1)), np.ones((1, 1, 20)), np.ones((8, 20)), False, 0, 0)


@kernel
def _all_four(values, divisors, rule, out):
    for x in range(len(values)):
        value = wide(values[x], rule)
        out[0, x], out[1, x] = number(root(abs(value))), number(quotient(value, divisors[x]))
        out[2, x], out[3, x] = number(dropped(value, 3)), number(within(value, -5, 99))


def test_integer_lanes_are_exact_where_a_double_might_not_be():
    roots = RANDOM.integers(1, 46000, 300)
    values = np.concatenate([roots * (roots + 1), roots * (roots + 1) + 1, 1 - roots * roots]).astype(
        np.int32
    )
    divisors, out = np.tile(roots, 3).astype(np.int32), np.empty((4, 900), np.int32)
    _all_four(values, divisors, ShiftRule(*np.zeros(4, np.int32)), out)
    assert (out[0, :600] == np.concatenate([roots, roots + 1])).all()
    assert (out[1] == np.sign(values) * (np.abs(values) // divisors)).all()
    assert (out[2] == (values + 4) // 8).all()
    in_python = root(np.abs(values)), quotient(values, divisors), dropped(values, 3), within(values, -5, 99)
    assert (out == in_python).all()
