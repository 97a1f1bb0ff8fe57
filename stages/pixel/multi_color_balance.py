"""Multi-colour balancing as a block of the pixel path."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stages.core.datapath import Datapath
from stages.core.stage import Registers, Stage, Step
from stages.editing.balancing import multi_color_matrix
from stages.pixel.color_matrix import Matrix


@dataclass(frozen=True)
class MultiColorBalance(Stage):
    """Take three target colours exactly to their benchmarks, or more by least squares."""

    targets: tuple[tuple[float, ...], ...]
    """In linear sRGB, as they reach this stage."""
    benchmarks: tuple[tuple[float, ...], ...]
    """In linear sRGB, as they are to leave it."""

    takes = Matrix.takes
    section = Matrix.section
    multiplies = Matrix.multiplies

    def __post_init__(self) -> None:
        _ = self._matrix  # Dependent targets are refused now, not at the first frame.

    @cached_property
    def _matrix(self) -> Matrix:
        matrix = multi_color_matrix(np.array(self.targets, float), np.array(self.benchmarks, float))
        return Matrix(tuple(map(tuple, matrix.tolist())))

    def check(self, path: Datapath) -> None:
        self._matrix.check(path)

    def program(self, registers: Registers, path: Datapath) -> Step:
        return self._matrix.program(registers, path)
