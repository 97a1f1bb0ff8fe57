"""Piecewise-linear tables in integers, inside kernels and out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixedpoint.jit import inline
from fixedpoint.maths import divide
from fixedpoint.modes import Rounding


@inline
def interpolate(
    x: Any, knots: NDArray[np.int64], values: NDArray[np.int64], rounding: Rounding = Rounding.HALF_UP
) -> Any:
    """The line through ``values`` at increasing ``knots``, at an integer ``x`` or an array of them.

    Beyond the knots it holds the end values. Where knots lie a power of two apart, the division is a shift.

    Example:
        >>> import numpy as np
        >>> int(interpolate(6, np.array([0, 4, 8]), np.array([0, 100, 120])))
        110
    """
    inside = np.minimum(np.maximum(x, knots[0]), knots[-1])
    segment = np.minimum(np.searchsorted(knots, inside, side="right"), len(knots) - 1) - 1
    rise = (values[segment + 1] - values[segment]) * (inside - knots[segment])
    return values[segment] + divide(rise, knots[segment + 1] - knots[segment], rounding)
