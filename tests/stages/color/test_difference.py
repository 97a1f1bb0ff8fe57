import colour
import numpy as np
import pytest

from stages.color import chart, difference
from stages.color.srgb import SRGB_TO_XYZ
from tools.make_chart_table import reference_colors

RANDOM = np.random.default_rng(0)
FIRST, SECOND = RANDOM.uniform([0, -100, -100], [100, 100, 100], (2, 2000, 3))


def test_lab_equals_colour_science_down_to_black_and_out_of_gamut():
    rgb = np.concatenate([RANDOM.uniform(-0.05, 1.2, (500, 3)), RANDOM.uniform(0, 0.01, (100, 3))])
    assert difference.linear_to_lab(rgb) == pytest.approx(colour.XYZ_to_Lab(rgb @ SRGB_TO_XYZ.T), abs=1e-9)


@pytest.mark.parametrize(
    ("ours", "method"),
    [
        (difference.delta_e_76, "CIE 1976"),
        (difference.delta_e_94, "CIE 1994"),
        (difference.delta_e_2000, "CIE 2000"),
    ],
)
@pytest.mark.parametrize(
    "second", [SECOND, FIRST + SECOND / 50, SECOND * [1, 0, 0]], ids=["far", "near", "gray"]
)
def test_differences_equal_colour_science(ours, method, second):
    assert ours(FIRST, second) == pytest.approx(colour.delta_E(FIRST, second, method=method), abs=1e-8)


def test_hue_difference_ignores_lightness_and_chroma():
    assert difference.delta_h(np.array([50, 30, 40.0]), np.array([20, 3, 4.0])) == pytest.approx(0, abs=1e-5)
    assert difference.delta_h(np.array([50, 0, -10.0]), np.array([70, 0, 40.0])) == pytest.approx(40)


def test_jacobian_gives_the_difference_of_a_small_step():
    steps = RANDOM.normal(0, 1e-6, (24, 3))
    linear = np.linalg.norm(difference.delta_e_94_jacobian(chart.REFERENCE) @ steps[..., None], axis=(1, 2))
    exact = difference.delta_e_94(chart.REFERENCE_LAB, difference.linear_to_lab(chart.REFERENCE + steps))
    assert linear == pytest.approx(exact, rel=1e-3)


def test_chart_table_is_what_its_script_prints():
    assert np.array(list(reference_colors().values())) == pytest.approx(chart.REFERENCE, abs=1e-5)


def test_a_chart_is_exposed_by_the_grays_that_it_has():
    patches = chart.REFERENCE * 37
    patches[[18, 19]] = np.nan
    assert chart.exposed(patches)[:18] == pytest.approx(chart.REFERENCE[:18])
