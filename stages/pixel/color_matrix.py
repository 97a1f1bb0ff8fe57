"""The colour matrix that the control path decides."""

from dataclasses import dataclass

import numpy as np

from fixedpoint.rounding import shift_right
from stages.arrays import Floats
from stages.color.srgb import LUMINANCE
from stages.control.statistics import CONTROL
from stages.core.matrices import matrix_step
from stages.core.setup import Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step


@dataclass(frozen=True)
class ColorMatrix(Stage):
    """Take balanced camera RGB to linear sRGB, with the matrix that the control path blended."""

    saturation: float = 1.0
    """The picture style's saturation. As in cameras, it is folded into the matrix and costs nothing."""
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    """Added to red, green and blue, as shares of full scale."""

    takes = Kind.CAMERA_RGB
    gives = Kind.LINEAR_SRGB
    section = "color_matrix"
    applies = {"ccm": "coefficient"}
    multiplies = 9

    def __post_init__(self) -> None:
        if not 0 <= self.saturation <= 4:
            raise ValueError(f"saturation must be from 0 to 4, not {self.saturation}.")
        if len(self.offset) != 3 or not all(abs(value) <= 1 for value in self.offset):
            raise ValueError(f"offset must be three values from -1 to 1, not {self.offset}.")

    @property
    def mix(self) -> Floats:
        """The saturation as a matrix on linear sRGB."""
        return self.saturation * np.eye(3) + (1 - self.saturation) * LUMINANCE

    def program(self, setup: Setup) -> Step:
        matrix = np.asarray(setup.context.ccm)
        if self.saturation != 1:
            if setup.fixed:
                product = CONTROL.quantize(self.mix) @ CONTROL.quantize(matrix)
                matrix = CONTROL.real(shift_right(product, CONTROL.fraction_bits))
            else:
                matrix = self.mix @ matrix
        return matrix_step(setup, matrix, self.offset)
