"""The instructions behind the functions of lanes."""

from collections.abc import Callable
from inspect import signature as signature_of
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from fixedpoint.compiled.lanes import LaneType, as_lane
from fixedpoint.lane_maths import dropped, larger, quotient, root, smaller, top_bit, within

_DOUBLE = ir.DoubleType()


def _compile(function: Callable[..., Any], on_integers: Any, on_floats: Any) -> None:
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


def _sqrt(builder: Any, value: Any) -> Any:
    return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [value.type]), [value])


def _nearest_root(builder: Any, value: Any) -> Any:
    return builder.fptosi(
        builder.fadd(_sqrt(builder, builder.sitofp(value, _DOUBLE)), _DOUBLE(0.5)), value.type
    )


def _cut_quotient(builder: Any, a: Any, b: Any) -> Any:
    return builder.fptosi(builder.fdiv(builder.sitofp(a, _DOUBLE), builder.sitofp(b, _DOUBLE)), a.type)


def _shifted(builder: Any, value: Any, bits: Any) -> Any:
    one = value.type(1)
    return builder.ashr(builder.add(value, builder.lshr(builder.shl(one, bits), one)), bits)


def _scaled(builder: Any, value: Any, bits: Any) -> Any:
    whole = ir.IntType(32)
    return builder.fdiv(value, builder.sitofp(builder.shl(whole(1), builder.fptosi(bits, whole)), value.type))


def _limiter(comparison: str) -> Any:
    def emit(builder: Any, value: Any, low: Any, high: Any) -> Any:
        compare = getattr(builder, comparison)
        value = builder.select(compare(">", value, low), value, low)
        return builder.select(compare("<", value, high), value, high)

    return emit


def _chooser(comparison: str, symbol: str) -> Any:
    return lambda builder, a, b: builder.select(getattr(builder, comparison)(symbol, a, b), a, b)


def _emit_top_bit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.sub(
        values[0].type(63), builder.ctlz(values[0], context.get_constant(types.boolean, False))
    )


_compile(root, _nearest_root, _sqrt)
_compile(quotient, _cut_quotient, lambda builder, a, b: builder.fdiv(a, b))
_compile(dropped, _shifted, _scaled)
_compile(within, _limiter("icmp_signed"), _limiter("fcmp_ordered"))
_compile(larger, _chooser("icmp_signed", ">"), _chooser("fcmp_ordered", ">"))
_compile(smaller, _chooser("icmp_signed", "<"), _chooser("fcmp_ordered", "<"))
type_callable(top_bit)(lambda context: lambda value: value)
lower_builtin(top_bit, types.int64)(_emit_top_bit)
