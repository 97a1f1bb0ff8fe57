from dataclasses import replace

import numpy as np
import pytest

from stages.side.mappings import AUTHORS_TEMPERATURES, Mappings, checked_temperatures
from stages.side.polynomial import evaluate, identity
from tools.fuzz.mappings import sample_mappings

MATRICES = np.random.default_rng(0).normal(size=(5, 3, 34))
MAPPINGS = Mappings(6000.0, 0.0, AUTHORS_TEMPERATURES, MATRICES)


def test_the_blend_is_linear_in_inverse_temperature():
    share = (1 / 3200 - 1 / 4000) / (1 / 2500 - 1 / 4000)
    np.testing.assert_allclose(MAPPINGS.blend(3200), share * MATRICES[0] + (1 - share) * MATRICES[1])
    np.testing.assert_allclose(MAPPINGS.blend(8500), MATRICES[4])


@pytest.mark.parametrize("own", [2000.0, 5500.0, 6000.0, 12000.0])
def test_the_pictures_own_white_is_an_anchor_that_changes_nothing(own):
    np.testing.assert_array_equal(replace(MAPPINGS, temperature=own).blend(own), identity())


@pytest.mark.parametrize("kelvin", [2400, 9000, float("nan")])
def test_a_temperature_out_of_range_is_told_the_range(kelvin):
    with pytest.raises(ValueError, match="2500 to 8500 K"):
        MAPPINGS.blend(kelvin)


def test_a_tint_out_of_range_is_told_the_range():
    with pytest.raises(ValueError, match=r"-0\.0200 to 0\.0200"):
        sample_mappings().blend(4000, 0.03)


@pytest.mark.parametrize("tint", [-0.02, -0.007, 0.0, 0.013])
@pytest.mark.parametrize("kelvin", [2500, 3100, 8000])
def test_fitted_mappings_give_the_toy_cameras_gains(kelvin, tint):
    gains = np.exp([400 / 5000 - 400 / kelvin, -5 * tint, 800 / kelvin - 800 / 5000])
    mapped = evaluate(sample_mappings().blend(kelvin, tint), np.full((3, 1), 0.5))
    np.testing.assert_allclose(mapped[:, 0], 0.5 * gains, atol=1.5e-3)


def test_a_list_of_temperatures_is_sorted_and_checked():
    assert checked_temperatures([6500, 3000, 6500.0]) == (3000, 6500)
    for bad in ([5000], [5000, 5000], [50, 5000], range(3000, 4100, 100)):
        with pytest.raises(ValueError, match="temperature"):
            checked_temperatures(bad)
