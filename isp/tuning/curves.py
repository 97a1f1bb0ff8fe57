"""What makes a camera maker's white curve, matrices and gamma curve valid."""

import numpy as np

from isp.tuning.tables import ByTemperature
from stages.arrays import Floats
from stages.color.locus import MAX_KELVIN, MIN_KELVIN

_MOST_RATIO = 32.0
_MOST_COEFFICIENT = 32.0
_MOST_POINTS = 4096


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


def check_gamma(points: Floats) -> None:
    """N×2 points (input, output), each from 0 to 1."""
    if points.shape[1:] != (2,) or not 2 <= len(points) <= _MOST_POINTS:
        raise ValueError(f"a gamma curve needs 2 to {_MOST_POINTS} pairs of an input and an output.")
    if not ((points >= 0) & (points <= 1)).all():
        raise ValueError("a gamma curve must stay between zero and full scale.")
    across, up = np.diff(points, axis=0).T
    if (across <= 0).any() or (up < 0).any():
        raise ValueError("a gamma curve's inputs must rise, and its outputs must not fall.")
    if points[-1].min() < 0.5:
        raise ValueError("a gamma curve must end near full scale, which is 65535 in a Raspberry Pi's file.")
