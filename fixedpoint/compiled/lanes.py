"""Lanes as a type of Numba's, and the hints to LLVM."""

import operator
from typing import Any

from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from fixedpoint.lanes import assume_distinct_arrays, number, use_widest_vectors

FUSABLE = ("contract",)  # A float product and sum may become one instruction.


class LaneType(types.Type):  # type: ignore[misc]
    word = "lane"

    def __init__(self, number: Any) -> None:
        self.number = number
        super().__init__(f"{self.word}({number})")

    @property
    def verdict(self) -> Any:
        """What a comparison gives."""
        return types.boolean

    @property
    def plain(self) -> Any:
        """What `number` gives."""
        return self.number

    def converted(self, context: Any, builder: Any, source: Any, value: Any) -> Any:
        """The code that makes one of these from a ``value`` of the type ``source``."""
        return context.cast(builder, value, getattr(source, "number", source), self.number)


class _LaneModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lane: LaneType) -> None:
        super().__init__(manager, lane, manager.lookup(lane.number).get_value_type())


def _prefer_widest_vectors(builder: Any) -> None:
    """LLVM leaves AVX-512 half empty unless it is asked. Its wrapper has no name for this attribute."""
    set.add(builder.function.attributes, '"prefer-vector-width"="512"')


def _mark_distinct(builder: Any) -> None:
    for argument in builder.function.args:
        if argument.type.is_pointer:
            argument.add_attribute("noalias")


def _teach_hint(hint: Any, emit: Any) -> None:
    """Called from Python, as it is under ``NUMBA_DISABLE_JIT``, a hint does nothing."""
    type_callable(hint)(lambda context: lambda: types.none)
    lower_builtin(hint)(lambda context, builder, *_: emit(builder))


def as_lane(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    lane = target if isinstance(target, LaneType) else LaneType(target)
    return lane.converted(context, builder, source, value)


def emit_conversion(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The code of a function that returns its first argument as another lane or number."""
    _prefer_widest_vectors(builder)
    return as_lane(context, builder, signature.args[0], signature.return_type, values[0])


def _teach(operation: Any, on_integers: Any, on_floats: Any = None) -> None:
    def result(*operands: Any) -> Any:
        lanes = {operand for operand in operands if isinstance(operand, LaneType)}
        if len(lanes) != 1 or not all(isinstance(operand, LaneType | types.Number) for operand in operands):
            return None
        if on_floats is None and any(isinstance(lane.number, types.Float) for lane in lanes):
            return None
        return lanes.pop().verdict if operation in (operator.gt, operator.ne) else lanes.pop()

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lane = next(operand for operand in signature.args if isinstance(operand, LaneType))
        operands = [
            as_lane(context, builder, kind, lane, value)
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return (on_floats if isinstance(lane.number, types.Float) else on_integers)(builder, *operands)

    if operation is abs:
        type_callable(operation)(lambda context: lambda a: result(a))
        lower_builtin(operation, LaneType)(emit)
        return
    type_callable(operation)(lambda context: lambda a, b: result(a, b))
    for pair in ((LaneType, LaneType), (LaneType, types.Number), (types.Number, LaneType)):
        lower_builtin(operation, *pair)(emit)


_teach_hint(use_widest_vectors, _prefer_widest_vectors)
_teach_hint(assume_distinct_arrays, _mark_distinct)
register_model(LaneType)(_LaneModel)
type_callable(number)(lambda context: lambda lane: lane.plain)
lower_builtin(number, LaneType)(emit_conversion)
_teach(operator.add, lambda ir, a, b: ir.add(a, b), lambda ir, a, b: ir.fadd(a, b, flags=FUSABLE))
_teach(operator.sub, lambda ir, a, b: ir.sub(a, b), lambda ir, a, b: ir.fsub(a, b, flags=FUSABLE))
_teach(operator.mul, lambda ir, a, b: ir.mul(a, b), lambda ir, a, b: ir.fmul(a, b, flags=FUSABLE))
_teach(operator.gt, lambda ir, a, b: ir.icmp_signed(">", a, b), lambda ir, a, b: ir.fcmp_ordered(">", a, b))
_teach(
    operator.ne, lambda ir, a, b: ir.icmp_signed("!=", a, b), lambda ir, a, b: ir.fcmp_unordered("!=", a, b)
)
_teach(operator.and_, lambda ir, a, b: ir.and_(a, b))
_teach(operator.lshift, lambda ir, a, b: ir.shl(a, b))
_teach(operator.rshift, lambda ir, a, b: ir.ashr(a, b))
_teach(
    abs,
    lambda ir, a: ir.select(ir.icmp_signed("<", a, a.type(0)), ir.neg(a), a),
    lambda ir, a: ir.call(ir.module.declare_intrinsic("llvm.fabs", [a.type]), [a]),
)
