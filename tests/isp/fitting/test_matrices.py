import numpy as np
import pytest
from scipy.optimize import minimize

from isp.fitting.matrices import fit_banks, fit_matrix, rendered_charts, white_errors
from stages.arrays import unit
from stages.color import chart
from stages.color.difference import delta_e_94
from stages.control.matrix_bank import WHITE_PRESERVING

RANDOM = np.random.default_rng(0)
MATRIX = np.array([[1.7, -0.6, -0.1], [-0.2, 1.5, -0.3], [0.0, -0.5, 1.5]])
BALANCED = chart.REFERENCE @ np.linalg.inv(MATRIX).T


def mean_error(charts, matrix):
    return np.nanmean(delta_e_94(chart.REFERENCE_LAB, rendered_charts(charts, matrix)))


def test_pattern_search_reaches_the_minimum_that_scipy_finds():
    charts = BALANCED * RANDOM.normal(1, 0.04, (4, 24, 3))
    charts[0, 3], charts[1, 5] = np.nan, charts[1, 5] * [2, 1, 1]
    best = minimize(
        lambda step: mean_error(charts, MATRIX + step.reshape(3, 2) @ WHITE_PRESERVING), np.zeros(6)
    )
    fitted = fit_matrix(charts)
    assert fitted.sum(axis=1) == pytest.approx(1)
    assert mean_error(charts, fitted) == pytest.approx(best.fun, abs=0.002)


def test_seven_lights_each_get_their_own_matrix_and_the_single_one_is_the_commonest():
    lights = unit([[0.3 + 0.1 * step, 1, 0.9 - 0.1 * step] for step in [*range(7), 2]])
    matrices = [MATRIX + np.outer([0, 0, 1], [0, -1, 1]) * light[0] for light in lights]
    patches = np.array([chart.REFERENCE @ np.linalg.inv(matrix).T for matrix in matrices]) * lights[:, None]
    banks = fit_banks(lights, patches, None, seed=0)
    assert len(banks["mill"].gains) == 7
    for light, matrix in zip(lights, matrices, strict=True):
        assert banks["mill"].blend(1 / light).matrix == pytest.approx(matrix, abs=0.02)
    assert banks["sill"].matrices[0] == pytest.approx(matrices[2], abs=0.02)


def test_the_buffer_wins_under_errors_that_it_was_not_fitted_to():
    seen, unseen = np.exp(RANDOM.normal(0, 0.08, (2, 400, 3)))
    errors = white_errors(seen, np.ones(3))
    plain, buffered = (fit_banks(np.ones((1, 3)), BALANCED[None], each, seed=0) for each in (None, errors))
    charts = BALANCED / unseen[:, None]
    assert mean_error(charts, buffered["sillweb"].matrices) < 0.98 * mean_error(
        charts, plain["sill"].matrices
    )
