"""What makes a camera maker's white curve and matrices valid."""

import numpy as np

from isp.tuning.tables import ByTemperature
from stages.color.locus import MAX_KELVIN, MIN_KELVIN

_MOST_RATIO = 32.0
_MOST_COEFFICIENT = 32.0


def check_white_curve(curve: ByTemperature) -> None:
    ratios = curve.values
    if ratios.shape[1:] != (2,) or not ((ratios >= 1 / _MOST_RATIO) & (ratios <= _MOST_RATIO)).all():
        raise ValueError(f"each white needs an R/G and a B/G within a factor of {_MOST_RATIO:g} of one.")
    if len(ratios) < 2 or not ratios[0, 0] / ratios[0, 1] > ratios[-1, 0] / ratios[-1, 1]:
        raise ValueError(
            "the whites must be two or more, and turn from red to blue as the temperature rises."
        )
    if curve.kelvins[0] >= MAX_KELVIN or curve.kelvins[-1] <= MIN_KELVIN:
        raise ValueError(f"no white lies between {MIN_KELVIN:g} and {MAX_KELVIN:g} K.")


def check_matrices(matrices: ByTemperature) -> None:
    values = matrices.values
    if values.shape[1:] != (3, 3) or not (np.abs(values) <= _MOST_COEFFICIENT).all():
        raise ValueError(f"each matrix needs 3×3 numbers within ±{_MOST_COEFFICIENT:g}.")
    for kelvin, matrix in zip(matrices.kelvins, values, strict=True):
        if not np.allclose(matrix.sum(axis=1), 1) or np.linalg.det(matrix) < 1e-3:
            raise ValueError(f"the matrix for {kelvin:g} K must be invertible, and keep white white.")
