"""Roots, quotients, shifts and limits of lanes, which vectorise in float32 and in 32-bit integers.

The first operand is a lane, and sets the type of the others. Called from Python, each takes NumPy numbers.
"""

from collections.abc import Callable
from inspect import signature as signature_of
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from fixedpoint.lanes import LaneType, as_lane

Function = TypeVar("Function", bound=Callable[..., Any])
_DOUBLE = ir.DoubleType()


def _compiled_as(on_integers: Any, on_floats: Any) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        def result(*operands: Any) -> Any:
            return operands[0] if isinstance(operands[0], LaneType) else None

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            lane, kinds = signature.return_type, zip(signature.args, values, strict=True)
            operands = [as_lane(context, builder, kind, lane, value) for kind, value in kinds]
            return (on_floats if isinstance(lane.number, types.Float) else on_integers)(builder, *operands)

        typers = (lambda a: result(a), lambda a, b: result(a, b), lambda a, b, c: result(a, b, c))
        arity = len(signature_of(function).parameters)
        type_callable(function)(lambda context: typers[arity - 1])
        lower_builtin(function, *[types.Any] * arity)(emit)
        return function

    return register


def _is_float(value: Any) -> bool:
    return bool(np.asarray(value).dtype.kind == "f")


def _sqrt(builder: Any, value: Any) -> Any:
    return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [value.type]), [value])


def _nearest_root(builder: Any, value: Any) -> Any:
    return builder.fptosi(
        builder.fadd(_sqrt(builder, builder.sitofp(value, _DOUBLE)), _DOUBLE(0.5)), value.type
    )


@_compiled_as(_nearest_root, _sqrt)
def root(value: Any) -> Any:
    """The square root; of an integer, the nearest one. A double gives exactly that, and vectorises.

    Example:
        >>> import numpy as np
        >>> int(root(np.int32(99)))
        10
    """
    return np.sqrt(value) if _is_float(value) else np.int32(np.sqrt(np.float64(value)) + 0.5)


def _cut_quotient(builder: Any, a: Any, b: Any) -> Any:
    return builder.fptosi(builder.fdiv(builder.sitofp(a, _DOUBLE), builder.sitofp(b, _DOUBLE)), a.type)


@_compiled_as(_cut_quotient, lambda builder, a, b: builder.fdiv(a, b))
def quotient(numerator: Any, denominator: Any) -> Any:
    """``numerator / denominator``; of integers, cut toward zero.

    Example:
        >>> import numpy as np
        >>> int(quotient(np.int32(-7), 2))
        -3
    """
    return numerator / denominator if _is_float(numerator) else np.int32(numerator / denominator)


def _shifted(builder: Any, value: Any, bits: Any) -> Any:
    one = value.type(1)
    return builder.ashr(builder.add(value, builder.lshr(builder.shl(one, bits), one)), bits)


def _scaled(builder: Any, value: Any, bits: Any) -> Any:
    whole = ir.IntType(32)
    return builder.fdiv(value, builder.sitofp(builder.shl(whole(1), builder.fptosi(bits, whole)), value.type))


@_compiled_as(_shifted, _scaled)
def dropped(value: Any, bits: int) -> Any:
    """``value / 2**bits``; in integers, rounded half up.

    Example:
        >>> import numpy as np
        >>> int(dropped(np.int32(6), 2))
        2
    """
    return value / (1 << bits) if _is_float(value) else (value + (1 << bits >> 1)) >> bits


def _limiter(comparison: str) -> Any:
    def emit(builder: Any, value: Any, low: Any, high: Any) -> Any:
        compare = getattr(builder, comparison)
        value = builder.select(compare(">", value, low), value, low)
        return builder.select(compare("<", value, high), value, high)

    return emit


@_compiled_as(_limiter("icmp_signed"), _limiter("fcmp_ordered"))
def within(value: Any, low: Any, high: Any) -> Any:
    """``value``, limited to the range from ``low`` to ``high``.

    Example:
        >>> import numpy as np
        >>> int(within(np.int32(300), 0, 255))
        255
    """
    return np.clip(value, low, high)


def _chooser(comparison: str, symbol: str) -> Any:
    return lambda builder, a, b: builder.select(getattr(builder, comparison)(symbol, a, b), a, b)


@_compiled_as(_chooser("icmp_signed", ">"), _chooser("fcmp_ordered", ">"))
def larger(a: Any, b: Any) -> Any:
    """The larger of the two.

    Example:
        >>> import numpy as np
        >>> int(larger(np.int32(-3), 0))
        0
    """
    return np.maximum(a, b)


@_compiled_as(_chooser("icmp_signed", "<"), _chooser("fcmp_ordered", "<"))
def smaller(a: Any, b: Any) -> Any:
    """The smaller of the two.

    Example:
        >>> import numpy as np
        >>> int(smaller(np.int32(-3), 0))
        -3
    """
    return np.minimum(a, b)
