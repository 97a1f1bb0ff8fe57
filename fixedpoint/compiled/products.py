"""The loop of a matrix product, whose block of sums stays in registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from fixedpoint.compiled.lanes import FUSABLE
from fixedpoint.products import COLUMNS, ROWS, multiply


def _splat(builder: Any, value: Any) -> Any:
    vector = ir.Constant(ir.VectorType(value.type, COLUMNS), ir.Undefined)
    first = ir.Constant(ir.VectorType(ir.IntType(32), COLUMNS), None)
    return builder.shuffle_vector(builder.insert_element(vector, value, ir.IntType(32)(0)), vector, first)


class _Emitter:
    """The code of one call of ``multiply``."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        kinds, number = signature.args, signature.args[2].dtype
        self.builder, self.is_float = builder, isinstance(number, types.Float)
        self.vector = ir.VectorType(context.get_value_type(number), COLUMNS)
        self.left, self.right, self.out = (
            context.make_array(kinds[n])(context, builder, values[n]) for n in range(3)
        )
        self.adds = context.cast(builder, values[3], kinds[3], types.boolean)
        self.shift, self.ceiling = (context.cast(builder, values[n], kinds[n], number) for n in (4, 5))

    def emit(self) -> None:
        builder = self.builder
        rows, columns = cgutils.unpack_tuple(builder, self.out.shape)
        with (
            cgutils.for_range_slice(builder, rows.type(0), rows, rows.type(ROWS)) as (row, _),
            cgutils.for_range_slice(builder, rows.type(0), columns, rows.type(COLUMNS)) as (column, _),
        ):
            block = [builder.add(row, row.type(offset)) for offset in range(ROWS)]
            self._store(self._sums(block, column), [self._address(self.out, at, column) for at in block])

    def _address(self, array: Any, *index: Any) -> Any:
        builder, pointer = self.builder, array.data
        for at, stride in zip(index, cgutils.unpack_tuple(builder, array.strides), strict=True):
            pointer = builder.gep(pointer, [builder.mul(at, stride)], source_etype=ir.IntType(8))
        return pointer

    def _load(self, pointer: Any) -> Any:
        return self.builder.load(self.builder.bitcast(pointer, self.vector.as_pointer()), align=4)

    def _add(self, a: Any, b: Any) -> Any:
        return self.builder.fadd(a, b, flags=FUSABLE) if self.is_float else self.builder.add(a, b)

    def _sums(self, rows: list[Any], column: Any) -> list[Any]:
        builder, start = self.builder, self.vector.element(0)
        if not self.is_float:
            start = builder.lshr(builder.shl(start.type(1), self.shift), start.type(1))
        sums = [cgutils.alloca_once_value(builder, _splat(builder, start)) for _ in rows]
        with cgutils.loop_nest(
            builder, cgutils.unpack_tuple(builder, self.right.shape)[:2], column.type
        ) as term:
            b = self._load(self._address(self.right, *term, column))
            for row, total in zip(rows, sums, strict=True):
                a = _splat(builder, builder.load(self._address(self.left, row, *term), typ=start.type))
                product = builder.fmul(a, b, flags=FUSABLE) if self.is_float else builder.mul(a, b)
                builder.store(self._add(builder.load(total), product), total)
        for total in () if self.is_float else sums:
            builder.store(builder.ashr(builder.load(total), _splat(builder, self.shift)), total)
        return sums

    def _store(self, sums: list[Any], places: list[Any]) -> None:
        builder, zero = self.builder, self.vector.element(0)
        compare = builder.fcmp_ordered if self.is_float else builder.icmp_signed
        with builder.if_then(self.adds):
            for total, place in zip(sums, places, strict=True):
                builder.store(self._add(builder.load(total), self._load(place)), total)
        with builder.if_then(compare(">", self.ceiling, zero)):
            for total in sums:
                value = builder.load(total)
                for relation, limit in ((">", _splat(builder, zero)), ("<", _splat(builder, self.ceiling))):
                    value = builder.select(compare(relation, value, limit), value, limit)
                builder.store(value, total)
        for total, place in zip(sums, places, strict=True):
            builder.store(builder.load(total), builder.bitcast(place, self.vector.as_pointer()), align=4)


type_callable(multiply)(lambda context: lambda left, right, out, adds, shift, ceiling: types.none)
lower_builtin(multiply, *[types.Any] * 6)(lambda *call: _Emitter(*call).emit())
