"""A value that a driver writes, as codes and as what they mean."""

from typing import NamedTuple

import numpy as np

from fixedpoint.formats import QFormat
from stages.arrays import Array, Floats


class Register(NamedTuple):
    codes: Array
    """In floating point, the real values themselves."""
    format: QFormat | None = None
    """None in floating point."""
    one: float | None = 1
    """The code that means 1.0. None for a register, such as a shift, that means nothing on another chip."""
    implied: int = 0
    """What the chip adds to each code before it uses it."""
    saturated: bool = False
    """Whether the format could not hold what was asked of it."""

    @property
    def real(self) -> Floats:
        return np.asarray((self.codes + self.implied) / (self.one or 1), np.float64)
