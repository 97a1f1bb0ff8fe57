"""The matrix and the curves, against their formulas."""

import numpy as np
import pytest

from fixedpoint.formats import QFormat
from stages.color import srgb
from stages.core.output import output_table, with_square_pixels
from stages.core.stage_format import StageFormat
from stages.pixel.color_matrix import ColorMatrix
from stages.pixel.gamma import Gamma
from stages.pixel.matrix import Matrix
from stages.pixel.tone import Tone

CODES = np.random.default_rng(0).integers(0, 4096, (3, 4, 70), np.uint16)
FLOATS = (CODES / 4095).astype(np.float32)
CCM = np.array([[1.793, -0.699, -0.094], [-0.207, 1.511, -0.304], [0.043, -0.566, 1.523]])
CHIP = StageFormat(12, coefficient=QFormat(4, 7, signed=True))
RAMP = np.tile(np.arange(4096, dtype=np.uint16), (3, 1, 1))


def test_matrix_in_floats_saturates(apply):
    out, saturated, _ = apply(ColorMatrix(offset=(0.1, 0, -0.1)), FLOATS, ccm=CCM)
    exact = np.tensordot(CCM, FLOATS, 1) + np.array([0.1, 0, -0.1])[:, None, None]
    np.testing.assert_allclose(out, exact.clip(0, 1), atol=1e-6)
    assert saturated == ((exact < 0) | (exact > 1)).sum()


def test_matrix_in_integers(apply):
    out, _, registers = apply(ColorMatrix(offset=(0.01, 0, 0)), CODES, CHIP, 12, ccm=CCM)
    assert registers["coefficient"].tolist() == [[229, -89, -12], [-26, 193, -39], [6, -72, 194]]
    assert registers["offset"].tolist() == [41, 0, 0]
    total = np.tensordot(registers["coefficient"], CODES, 1) + 128 * registers["offset"][:, None, None]
    assert (out == ((total + 64) >> 7).clip(0, 4095)).all()


@pytest.mark.parametrize("saturation", [0.0, 1.0, 1.3])
def test_grays_pass_a_quantized_matrix_unchanged(apply, saturation):
    assert (apply(ColorMatrix(saturation), RAMP, CHIP, 12, ccm=CCM)[0] == RAMP).all()


def test_no_saturation_leaves_luminance(apply):
    out, _, _ = apply(ColorMatrix(saturation=0), FLOATS)
    np.testing.assert_allclose(out, [np.tensordot([0.2126, 0.7152, 0.0722], FLOATS, 1)] * 3, atol=1e-4)


def test_a_matrix_needs_signed_coefficients(apply):
    with pytest.raises(ValueError, match="negative"):
        apply(Matrix(tuple(map(tuple, CCM))), CODES, StageFormat(12), 12)


def test_gamma_as_floats_and_as_a_full_table(apply):
    np.testing.assert_allclose(apply(Gamma(), FLOATS)[0], srgb.encode(FLOATS), atol=1.1e-4)
    assert (apply(Gamma(), RAMP, StageFormat(10), 12)[0] == np.rint(1023 * srgb.encode(RAMP / 4095))).all()


def test_gamma_between_knots(apply):
    chip = StageFormat(10, segments=((4, 1), (4, 2), (3, 4), (5, 8)))
    out, _, registers = apply(Gamma(), RAMP, chip, 12)
    assert registers["knot"][[0, 1, 5, 9, 15, 16]].tolist() == [0, 64, 384, 1024, 3584, 4096]
    assert registers["value"][[0, 1, 16]].tolist() == [0, 135, 1023]
    assert (out == np.floor(np.interp(RAMP, registers["knot"], registers["value"]) + 0.5)).all()


def test_a_rise_that_the_slope_register_cannot_hold_is_refused(apply):
    with pytest.raises(ValueError, match="slope bits"):
        apply(Gamma(), RAMP, StageFormat(16, segments=((16, 1),), slope_bits=14), 12)


def test_tone_rises_from_black_to_white_and_lifts_middle_gray():
    curve = Tone(lift=1.5, contrast=1).curve(np.linspace(0, 1, 101))
    assert curve[[0, -1]] == pytest.approx([0, 1])
    assert (np.diff(curve) > 0).all()
    assert Tone(lift=1.5).curve(np.array(0.18)) == pytest.approx(0.27 / 1.09)


@pytest.mark.parametrize(("bits", "depth"), [(8, 8), (12, 8), (10, 16), (16, 16)])
def test_output_takes_white_to_white(bits, depth):
    assert (output_table(None, bits, depth).codes == np.rint(np.linspace(0, 2**depth - 1, 2**bits))).all()


def test_wide_pixels_are_stretched():
    picture = np.tile(np.array([0, 200], np.uint8)[None, :, None], (3, 1, 3))
    assert with_square_pixels(picture, 2.0)[0, :, 0].tolist() == [0, 50, 150, 200]
    assert with_square_pixels(picture, 0.5).shape == (6, 2, 3)
