"""The forms that `wide`, `finish` and `clamp` take inside kernels."""

from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.extending import lower_builtin, overload, type_callable

from fixedpoint.compiled.lanes import LaneType, emit_conversion
from fixedpoint.compiled.vectors import VectorType
from fixedpoint.lane_maths import within
from stages.core.arithmetic import ACCUMULATOR, FINISH, clamp, finish, wide


def _clamp_number(value: Any, low: Any, high: Any) -> Any:
    value = value if value > low else low
    return value if value < high else high


def _clamp_vector(value: Any, low: Any, high: Any) -> Any:
    return within(value, low, high)


def _lane_for(value: Any, rule: Any) -> LaneType:
    kind = VectorType if isinstance(value, VectorType) else LaneType
    return kind(from_dtype(np.dtype(ACCUMULATOR[rule.instance_class])))


overload(clamp, strict=False, jit_options={"forceinline": True})(
    lambda value, low, high: _clamp_vector if isinstance(value, VectorType) else _clamp_number
)
type_callable(wide)(lambda context: lambda value, rule: _lane_for(value, rule))
lower_builtin(wide, types.Any, types.Any)(emit_conversion)
overload(finish, strict=False, jit_options={"forceinline": True})(
    lambda total, rule: FINISH[rule.instance_class]
)
