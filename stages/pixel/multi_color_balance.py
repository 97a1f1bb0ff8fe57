"""Multi-colour balancing as a block of the pixel path."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stages.arrays import Floats
from stages.core.matrices import matrix_step
from stages.core.setup import Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step
from stages.editing.balancing import multi_color_matrix


@dataclass(frozen=True)
class MultiColorBalance(Stage):
    """Take three target colours exactly to their benchmarks, or more by least squares."""

    targets: tuple[tuple[float, ...], ...]
    """In linear sRGB, as they reach this stage."""
    benchmarks: tuple[tuple[float, ...], ...]
    """In linear sRGB, as they are to leave it."""

    takes = Kind.LINEAR_SRGB
    section = "color_matrix"
    multiplies = 9

    def __post_init__(self) -> None:
        _ = self._matrix  # Dependent targets are refused now, not at the first frame.

    @cached_property
    def _matrix(self) -> Floats:
        return multi_color_matrix(np.array(self.targets, float), np.array(self.benchmarks, float))

    def program(self, setup: Setup) -> Step:
        return matrix_step(setup, self._matrix)
