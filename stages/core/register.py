"""A value that a driver writes, as codes and as what they mean."""

from typing import Any, NamedTuple

import numpy as np

from fixedpoint.formats import QFormat
from stages.arrays import Array, Floats


class Register(NamedTuple):
    codes: Array
    """In floating point, the real values themselves."""
    format: QFormat | None = None
    """None in floating point."""
    one: Any = 1
    """The code that means 1.0. None for a register, such as a shift, that means nothing on another chip."""
    implied: Any = 0
    """What the chip adds to each code before it uses it. This and ``one`` may differ from code to code."""
    saturated: bool = False
    """Whether the format could not hold what was asked of it."""

    @property
    def real(self) -> Floats:
        return np.asarray((self.codes + self.implied) / (1 if self.one is None else self.one), np.float64)
