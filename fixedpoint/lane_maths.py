"""Roots, quotients, shifts and limits of lanes, which vectorise in float32 and in 32-bit integers.

The first operand is a lane, and sets the type of the others. Called from Python, each takes NumPy numbers.
"""

from typing import Any

import numpy as np

from fixedpoint.starting import teach


def _is_float(value: Any) -> bool:
    return bool(np.asarray(value).dtype.kind == "f")


def root(value: Any) -> Any:
    """The square root; of an integer, the nearest one. A double gives exactly that, and vectorises.

    Example:
        >>> import numpy as np
        >>> int(root(np.int32(99)))
        10
    """
    return np.sqrt(value) if _is_float(value) else np.int32(np.sqrt(np.float64(value)) + 0.5)


def quotient(numerator: Any, denominator: Any) -> Any:
    """``numerator / denominator``; of integers, cut toward zero.

    Example:
        >>> import numpy as np
        >>> int(quotient(np.int32(-7), 2))
        -3
    """
    return numerator / denominator if _is_float(numerator) else np.int32(numerator / denominator)


def dropped(value: Any, bits: int) -> Any:
    """``value / 2**bits``; in integers, rounded half up.

    Example:
        >>> import numpy as np
        >>> int(dropped(np.int32(6), 2))
        2
    """
    return value / (1 << bits) if _is_float(value) else (value + (1 << bits >> 1)) >> bits


def within(value: Any, low: Any, high: Any) -> Any:
    """``value``, limited to the range from ``low`` to ``high``.

    Example:
        >>> import numpy as np
        >>> int(within(np.int32(300), 0, 255))
        255
    """
    return np.clip(value, low, high)


def larger(a: Any, b: Any) -> Any:
    """The larger of the two.

    Example:
        >>> import numpy as np
        >>> int(larger(np.int32(-3), 0))
        0
    """
    return np.maximum(a, b)


def smaller(a: Any, b: Any) -> Any:
    """The smaller of the two.

    Example:
        >>> import numpy as np
        >>> int(smaller(np.int32(-3), 0))
        -3
    """
    return np.minimum(a, b)


def top_bit(value: int) -> int:
    """The place of a positive integer's highest bit. This one takes a plain int64, and is one instruction."""
    return int(value).bit_length() - 1


teach("fixedpoint.compiled.lane_maths")
