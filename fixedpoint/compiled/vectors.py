"""Vectors as a type of Numba's, with their loads and stores."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from fixedpoint.compiled.lanes import LaneType, emit_conversion
from fixedpoint.vectors import LANES, count_true, like, load, load_pairs, store, store_pairs

_INDEX = ir.IntType(32)


class VectorType(LaneType):
    word = "vector"

    @property
    def verdict(self) -> Any:
        return VectorType(types.boolean)

    @property
    def plain(self) -> Any:
        return self

    def converted(self, context: Any, builder: Any, source: Any, value: Any) -> Any:
        if isinstance(source, VectorType):
            return _cast(context, builder, source.number, self.number, value)
        single = super().converted(context, builder, source, value)
        vector = builder.insert_element(ir.VectorType(single.type, LANES)(ir.Undefined), single, _INDEX(0))
        return shuffled(builder, vector, vector, [0] * LANES)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(
            manager, vector, ir.VectorType(manager.lookup(vector.number).get_value_type(), LANES)
        )


def shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    """The code that picks lanes from two vectors, which are numbered as one."""
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(order))(order))


def _cast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    kind = ir.VectorType(context.get_value_type(target), LANES)
    if kind == value.type:
        return value
    if isinstance(source, types.Float):
        whole = types.int64 if target.bitwidth > 32 else types.int32  # Narrower, it could not be unsigned.
        cut = builder.fptosi(value, ir.VectorType(context.get_value_type(whole), LANES))
        return _cast(context, builder, whole, target, cut)
    if isinstance(target, types.Float):
        return (builder.sitofp if source.signed else builder.uitofp)(value, kind)
    if target.bitwidth < source.bitwidth:
        return builder.trunc(value, kind)
    return (builder.sext if source.signed else builder.zext)(value, kind)


class _Access:
    """The code that reads or writes up to ``lanes`` samples of a row, by way of the stack.

    Where the count is a constant, LLVM makes that one instruction.
    """

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any, lanes: int) -> None:
        x, count = (context.cast(builder, values[n], signature.args[n], types.intp) for n in (1, 2))
        row, element = signature.args[0], context.get_value_type(signature.args[0].dtype)
        self._builder, self._vector = builder, ir.VectorType(element, lanes)
        self._first = builder.gep(context.make_array(row)(context, builder, values[0]).data, [x])
        self._extent = _at_most(builder, count, lanes), context.get_abi_sizeof(element)
        self._spare = cgutils.alloca_once(builder, self._vector)

    def read(self) -> Any:
        self._builder.store(self._vector(None), self._spare)
        cgutils.raw_memcpy(self._builder, self._spare, self._first, *self._extent)
        return self._builder.load(self._spare)

    def write(self, value: Any) -> None:
        self._builder.store(self._builder.bitcast(value, self._vector), self._spare)
        cgutils.raw_memcpy(self._builder, self._first, self._spare, *self._extent)


def _at_most(builder: Any, count: Any, most: int) -> Any:
    return builder.select(builder.icmp_signed("<", count, count.type(most)), count, count.type(most))


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _Access(context, builder, signature, values, LANES).read()


def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    row, samples = signature.args[0], signature.args[3]
    held = _cast(context, builder, samples.number, row.dtype, values[3])
    _Access(context, builder, signature, values, LANES).write(held)


def _paired(row: Any) -> Any:
    """Two 16-bit samples are one 32-bit lane, which a mask and a shift take apart."""
    return types.int32 if row.dtype == types.uint16 else row.dtype


def _emit_load_pairs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    samples, row = _Access(context, builder, signature, values, 2 * LANES).read(), signature.args[0]
    if _paired(row) == row.dtype:
        halves = [shuffled(builder, samples, samples, list(range(side, 2 * LANES, 2))) for side in (0, 1)]
    else:
        words = builder.bitcast(samples, ir.VectorType(_INDEX, LANES))
        halves = [
            builder.and_(words, words.type([0xFFFF] * LANES)),
            builder.lshr(words, words.type([16] * LANES)),
        ]
    return context.make_tuple(builder, signature.return_type, halves)


def _emit_store_pairs(context: Any, builder: Any, signature: Any, values: Any) -> None:
    row = signature.args[0]
    even, odd = (_cast(context, builder, signature.args[n].number, _paired(row), values[n]) for n in (3, 4))
    if _paired(row) == row.dtype:
        both = shuffled(builder, even, odd, [lane + side for lane in range(LANES) for side in (0, LANES)])
    else:
        both = builder.or_(even, builder.shl(odd, odd.type([16] * LANES)))
    _Access(context, builder, signature, values, 2 * LANES).write(both)


def _emit_count_true(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    count = context.cast(builder, values[1], signature.args[1], types.intp)
    bits, one = builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), count.type), count.type(1)
    return builder.ctpop(
        builder.and_(bits, builder.sub(builder.shl(one, _at_most(builder, count, LANES)), one))
    )


def _compile(function: Callable[..., Any], typer: Callable[..., Any], emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: typer)
    lower_builtin(function, *[types.Any] * typer.__code__.co_argcount)(emit)


def _if_contiguous(row: Any, result: Any) -> Any:
    return result if row.ndim == 1 and row.layout == "C" else None


_compile(load, lambda row, x, count: _if_contiguous(row, VectorType(row.dtype)), _emit_load)
_compile(store, lambda row, x, count, samples: _if_contiguous(row, types.none), _emit_store)
_compile(
    load_pairs,
    lambda row, x, count: _if_contiguous(row, types.UniTuple(VectorType(_paired(row)), 2)),
    _emit_load_pairs,
)
_compile(store_pairs, lambda row, x, count, even, odd: _if_contiguous(row, types.none), _emit_store_pairs)
_compile(like, lambda samples, other: other, emit_conversion)
_compile(count_true, lambda verdicts, count: types.intp, _emit_count_true)
