"""A constant colour matrix."""

from dataclasses import dataclass

import numpy as np

from stages.core.matrices import matrix_step
from stages.core.setup import Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step


@dataclass(frozen=True)
class Matrix(Stage):
    """Apply a constant matrix to linear sRGB."""

    matrix: tuple[tuple[float, ...], ...]

    takes = Kind.LINEAR_SRGB
    section = "color_matrix"
    multiplies = 9

    def __post_init__(self) -> None:
        if np.shape(self.matrix) != (3, 3) or not (np.abs(self.matrix) < 1000).all():
            raise ValueError("matrix must be three rows of three finite numbers.")

    def program(self, setup: Setup) -> Step:
        return matrix_step(setup, np.array(self.matrix, np.float64))
