import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stages.arrays import angle_degrees, unit
from stages.color import chart
from stages.color.camera import CameraProfile
from stages.color.difference import delta_e_94, linear_to_lab
from stages.control.matrix_bank import WHITE_PRESERVING, MatrixBank
from stages.control.statistics import CONTROL

PROFILE = CameraProfile.of([[0.8, -0.25, -0.08], [-0.5, 1.3, 0.22], [-0.09, 0.17, 0.62]])
DERIVED = MatrixBank.from_profile(PROFILE)
RANDOM = np.random.default_rng(0)
SCATTERED = MatrixBank(
    unit(RANDOM.uniform(1, 2.5, (7, 3))), np.eye(3) + RANDOM.normal(0, 0.3, (7, 3, 2)) @ WHITE_PRESERVING
)


def test_each_light_gets_its_own_matrix():
    for gains, matrix in zip(SCATTERED.gains, SCATTERED.matrices, strict=True):
        assert SCATTERED.blend(3 * gains).matrix == pytest.approx(matrix, abs=1e-8)


def test_between_two_lights_the_blend_is_the_papers():
    gains = 0.7 * DERIVED.gains[2] + 0.3 * DERIVED.gains[3]
    near, far = angle_degrees(gains, DERIVED.gains[2:4])
    expected = np.zeros(len(DERIVED.gains))
    expected[2:4] = far / (near + far), near / (near + far)
    assert DERIVED.blend(gains).weights == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("bank", [DERIVED, SCATTERED], ids=["derived", "scattered"])
@pytest.mark.parametrize("tint", [0, 0.02])
def test_a_temperature_sweep_never_jumps(bank, tint):
    gains = 1 / PROFILE.white(1e6 / np.linspace(40, 480, 3000), tint)
    weights = np.array([bank.blend(one).weights for one in gains])
    change_per_degree = np.abs(np.diff(weights, axis=0)).max(axis=1) / angle_degrees(gains[1:], gains[:-1])
    assert change_per_degree.max() < 1


def test_the_derived_bank_follows_the_profile():
    for white in PROFILE.white(np.geomspace(2500, 9000, 30)):
        assert DERIVED.blend(1 / white).matrix == pytest.approx(PROFILE.to_srgb(white), abs=0.03)


@given(st.lists(st.floats(1, 64), min_size=3, max_size=3))
def test_codes_follow_floats_and_keep_white_exact(gains):
    codes = CONTROL.quantize(gains)
    blend = SCATTERED.blend(codes)
    assert blend.matrix.dtype == blend.weights.dtype == np.int64
    assert blend.matrix.sum(axis=1).tolist() == [CONTROL.one] * 3
    assert blend.weights.sum() == CONTROL.one
    assert CONTROL.real(blend.matrix) == pytest.approx(SCATTERED.blend(CONTROL.real(codes)).matrix, abs=2e-3)


def test_the_buffer_lowers_the_error_under_a_wrong_white_and_is_idle_without_one():
    casts = np.exp(RANDOM.laplace(0, 0.05, (200, 3)))
    patches = chart.exposed(chart.REFERENCE @ np.linalg.inv(DERIVED.matrices[4]).T * casts[:, None])

    def error(bank):
        return delta_e_94(chart.REFERENCE_LAB, linear_to_lab(patches @ bank.matrices[4].T)).mean()

    assert error(DERIVED.buffered(casts)) < 0.985 * error(DERIVED)
    assert DERIVED.buffered(np.ones((5, 3))).matrices == pytest.approx(DERIVED.matrices)


def test_a_matrix_that_tints_white_is_refused():
    with pytest.raises(ValueError, match="sum to one"):
        MatrixBank(DERIVED.gains, DERIVED.matrices * 1.1)
