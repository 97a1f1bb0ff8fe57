"""The orthonormal cosine transform of eight samples: as a matrix, and factored for use on lanes.

The factors use the same rounded cosines and round only at the end, so both forms give the same integers.
"""

from typing import Any

import numpy as np

from fixedpoint.jit import inline
from fixedpoint.lane_maths import dropped

BITS = 11
_INDEX = np.arange(8)
_EXACT = np.cos(np.pi * _INDEX[:, None] * (_INDEX + 0.5) / 8) * np.where(_INDEX, 0.5, 8**-0.5)[:, None]
MATRIX = np.rint(_EXACT * (1 << BITS)) / (1 << BITS)
_C1, _C2, _C3, _C4, _C5, _C6, _C7 = (int(cosine * (1 << BITS)) for cosine in MATRIX[1:, 0])


@inline
def _odd(a: Any, b: Any, c: Any, d: Any) -> Any:
    """A symmetric matrix, so it serves both directions."""
    return (
        a * _C1 + b * _C3 + c * _C5 + d * _C7,
        a * _C3 - b * _C7 - c * _C1 - d * _C5,
        a * _C5 - b * _C1 + c * _C7 + d * _C3,
        a * _C7 - b * _C5 + c * _C3 - d * _C1,
    )


@inline
def _rounded(x: Any) -> Any:
    first = dropped(x[0], BITS), dropped(x[1], BITS), dropped(x[2], BITS), dropped(x[3], BITS)
    return first + (dropped(x[4], BITS), dropped(x[5], BITS), dropped(x[6], BITS), dropped(x[7], BITS))  # noqa: RUF005


@inline
def forward(x: Any) -> Any:
    a, b, c, d = x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]
    one, three, five, seven = _odd(x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4])
    outer, inner, far, near = a + d, b + c, a - d, b - c
    two, six = far * _C2 + near * _C6, far * _C6 - near * _C2
    return _rounded(((outer + inner) * _C4, one, two, three, (outer - inner) * _C4, five, six, seven))


@inline
def backward(x: Any) -> Any:
    outer, inner = (x[0] + x[4]) * _C4, (x[0] - x[4]) * _C4
    far, near = x[2] * _C2 + x[6] * _C6, x[2] * _C6 - x[6] * _C2
    a, b, c, d = outer + far, inner + near, inner - near, outer - far
    p, q, r, s = _odd(x[1], x[3], x[5], x[7])
    return _rounded((a + p, b + q, c + r, d + s, d - s, c - r, b - q, a - p))
