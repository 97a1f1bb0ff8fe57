"""Black level, white balance, exposure and shading, against their formulas."""

from fractions import Fraction

import numpy as np
import pytest

from fixedpoint.formats import QFormat
from fixedpoint.modes import Overflow, Rounding
from isp.fitting.flat_field import gains_from_flat_field
from stages.control.statistics import Statistics
from stages.core.layout import BAYER_ORDERS
from stages.core.stage_format import StageFormat
from stages.pixel.black_level import BlackLevel
from stages.pixel.exposure import Exposure
from stages.pixel.shading import Shading
from stages.pixel.white_balance import WhiteBalance

CODES = np.random.default_rng(0).integers(0, 4096, (1, 6, 1100), np.uint16)
BLACK, WHITE = np.array([[[64, 60], [62, 12.5]]]), np.array([[[4095, 4000], [3900, 4095.0]]])


def spread(cell):
    return np.tile(np.reshape(cell, (1, 2, 2)), (1, 3, 550))


def test_black_level_in_floats(apply):
    out, _, _ = apply(BlackLevel(), CODES, black_level=BLACK, white_level=WHITE)
    np.testing.assert_allclose(out, np.clip((CODES - spread(BLACK)) / spread(WHITE - BLACK), 0, 1), atol=1e-6)


@pytest.mark.parametrize("bits", [8, 14, 16])
def test_black_level_in_integers(apply, bits):
    chip = StageFormat(bits, coefficient=QFormat(1, 13))
    out, saturated, registers = apply(BlackLevel(), CODES, chip, black_level=BLACK, white_level=WHITE)
    gain, shift, top = registers["gain"], int(registers["shift"]), 2**bits - 1
    exact = (CODES * spread(gain) - spread((registers["black"] * gain + 8) >> 4) + (1 << shift >> 1)) >> shift
    assert (out == exact.clip(0, top)).all()
    assert saturated == ((exact < 0) | (exact > top)).sum() > 0
    assert (
        np.abs(out / top - np.clip((CODES - spread(BLACK)) / spread(WHITE - BLACK), 0, 1)).max()
        < 0.5 / top + 2e-4
    )
    assert (out[spread(WHITE) <= CODES] == top).all()


@pytest.mark.parametrize("pattern", BAYER_ORDERS)
def test_each_site_gets_its_own_colors_gain(apply, pattern):
    gains = dict(zip("RGB", (2.0, 1.0, 1.5), strict=True))
    samples = (CODES / 4095).astype(np.float32)
    out, _, _ = apply(WhiteBalance(), samples, pattern=pattern, gains=np.array(list(gains.values())))
    np.testing.assert_allclose(
        out, np.minimum(samples * spread([gains[letter] for letter in pattern]), 1), rtol=1e-6
    )


@pytest.mark.parametrize("rounding", Rounding)
@pytest.mark.parametrize("overflow", Overflow)
@pytest.mark.parametrize("bits", [10, 12, 16])
def test_gain_in_every_mode_matches_python_integers(apply, exact_rounding, rounding, overflow, bits):
    chip = StageFormat(bits, rounding, overflow, coefficient=QFormat(2, 3))
    out, saturated, _ = apply(Exposure(), CODES[:, :2], chip, 12, digital_gain=1.625)
    exact = [
        exact_rounding(Fraction(13 * code * 2**bits, 8 * 4096), rounding)
        for code in CODES[:, :2].ravel().tolist()
    ]
    assert out.ravel().tolist() == [
        v % 2**bits if overflow == Overflow.WRAP else min(v, 2**bits - 1) for v in exact
    ]
    assert saturated == sum(value >= 2**bits for value in exact)


def test_a_gain_register_can_hold_the_gain_less_one(apply):
    chip = StageFormat(12, coefficient=QFormat(3, 13), stored_minus_one=True)
    ones = np.full((1, 2, 2), 100, np.uint16)
    out, _, registers = apply(WhiteBalance(), ones, chip, 12, gains=[8.5, 1, 12])
    assert registers["gain"].tolist() == [0xF000, 0, 0xFFFF]
    assert out.ravel().tolist() == [850, 100, 100, 900]


def test_an_accumulator_that_could_overflow_is_refused(apply):
    apply(Exposure(), CODES, StageFormat(12, accumulator_bits=23, coefficient=QFormat(2, 8)), 12)
    with pytest.raises(ValueError, match="23 bits, but the accumulator has 22"):
        apply(Exposure(), CODES, StageFormat(12, accumulator_bits=22, coefficient=QFormat(2, 8)), 12)


@pytest.mark.parametrize("channels", [3, 4])
def test_shading_is_bilinear_between_the_corners(apply, channels):
    corners = np.random.default_rng(1).uniform(1, 2, (channels, 2, 2))
    y, x = np.linspace(0, 1, 6)[:, None], np.linspace(0, 1, 1100)
    fields = np.array(
        [(a * (1 - x) + b * x) * (1 - y) + (c * (1 - x) + d * x) * y for (a, b), (c, d) in corners]
    )
    expected = 0.25 * np.take_along_axis(fields, spread([0, 1, 2, 3] if channels == 4 else [1, 0, 2, 1]), 0)
    arguments = {"pattern": "GRBG", "shading": corners}
    floats, _, _ = apply(Shading(), np.full(CODES.shape, 0.25, np.float32), **arguments)
    codes, _, _ = apply(Shading(), np.full(CODES.shape, 4096, np.uint16), StageFormat(14), 14, **arguments)
    np.testing.assert_allclose(floats, expected, rtol=3e-3)
    np.testing.assert_allclose(codes / 16384, expected, rtol=2e-3)


def test_shading_in_integers(apply):
    chip = StageFormat(12, coefficient=QFormat(2, 10), grid=(5, 3))
    out, _, registers = apply(
        Shading(), CODES, chip, 12, shading=np.random.default_rng(2).uniform(1, 2, (4, 3, 5))
    )

    def place(pixel, pixels, nodes):
        position = (2 * 256 * pixel * (nodes - 1) + pixels - 1) // (2 * (pixels - 1))
        node = min(position >> 8, nodes - 2)
        return node, position - 256 * node

    for y, x in np.ndindex(6, 1100):
        (row, down), (column, across) = place(y, 6, 3), place(x, 1100, 5)
        nodes = registers["gain"][2 * (y % 2) + x % 2, row : row + 2, column : column + 2].tolist()
        above, below = ((left * (256 - across) + right * across + 128) >> 8 for left, right in nodes)
        gain = (above * (256 - down) + below * down + 128) >> 8
        assert out[0, y, x] == min((int(CODES[0, y, x]) * gain + 512) >> 10, 4095)


def test_a_flat_field_gives_the_gains_that_even_it_out():
    def fall_off(y, x):
        return 1 / (1 + np.array([0.5, 0.3, 0.4])[:, None, None] * (x**2 + y[:, None] ** 2))

    shot = 0.6 * fall_off(np.linspace(-63 / 64, 63 / 64, 64), np.linspace(-95 / 96, 95 / 96, 96))
    valid = np.ones((64, 96), bool)
    gains = gains_from_flat_field(Statistics(shot.astype(np.float32), valid))
    np.testing.assert_allclose(gains * fall_off(*[np.linspace(-1, 1, 33)] * 2), 1, atol=0.005)
    with pytest.raises(ValueError, match="uniform"):
        gains_from_flat_field(Statistics(np.random.default_rng(0).uniform(0.1, 0.9, shot.shape), valid))
    with pytest.raises(ValueError, match="clipped"):
        gains_from_flat_field(Statistics(shot, ~valid))
