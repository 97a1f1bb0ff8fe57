"""The search of a staircase, in AVX-512."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from fixedpoint.compiled.vectors import shuffled
from fixedpoint.compiled.x86 import call_intrinsic, has_avx512
from fixedpoint.staircase import REGISTERS, WORDS, climb

_REGISTER = ir.VectorType(ir.IntType(16), WORDS)
_VECTORS = 2
"""Of each colour, in one turn of the loop."""


def _call(builder: Any, name: str, *operands: Any) -> Any:
    return call_intrinsic(builder, name, _REGISTER, *operands)


def _picked(builder: Any, registers: list[Any], index: Any) -> Any:
    if len(registers) == 1:
        return _call(builder, "x86.avx512.permvar.hi.512", registers[0], index)
    if len(registers) == 2:
        return _call(builder, "x86.avx512.vpermi2var.hi.512", registers[0], index, registers[1])
    low, high = _picked(builder, registers[:2], index), _picked(builder, registers[2:], index)
    return builder.select(builder.icmp_signed("<", index, _REGISTER([2 * WORDS] * WORDS)), low, high)


def _searched(builder: Any, stairs: list[Any], vectors: list[Any]) -> list[Any]:
    """Each vector's bytes. They take each step together, since one alone would wait on its last result."""
    found, one = [_REGISTER(None)] * len(vectors), _REGISTER([1] * WORDS)
    for count in REGISTERS:
        registers, stairs = stairs[:count], stairs[count:]
        tried = [_picked(builder, registers, each) for each in found]
        means = [_call(builder, "x86.avx512.pavg.w.512", *pair) for pair in zip(vectors, tried, strict=True)]
        found = [_call(builder, "fshl.v32i16", *pair, one) for pair in zip(found, means, strict=True)]
    return found


def _interleaved(builder: Any, red: Any, green: Any, blue: Any) -> Any:
    as_bytes = ir.VectorType(ir.IntType(8), 2 * WORDS)
    both = builder.or_(red, builder.shl(green, _REGISTER([8] * WORDS)))
    order = [2 * x + place for x in range(WORDS) for place in (0, 1, 2 * WORDS)]
    return shuffled(builder, builder.bitcast(both, as_bytes), builder.bitcast(blue, as_bytes), order)


def _emit_climb(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    *rows, stairs, out = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args, values, strict=True)
    )
    index = rows[0].nitems.type
    if not has_avx512(context) or signature.args[4].dtype != types.uint8:
        return index(0)

    def load(array: Any, at: Any) -> Any:
        return builder.load(builder.bitcast(builder.gep(array.data, [at]), _REGISTER.as_pointer()), align=2)

    usable = builder.icmp_signed(">", stairs.nitems, index(0))
    count = builder.select(usable, builder.and_(rows[0].nitems, index(-_VECTORS * WORDS)), index(0))
    with builder.if_then(usable):
        registers = [load(stairs, index(WORDS * row)) for row in range(sum(REGISTERS))]
        with cgutils.for_range_slice(builder, index(0), count, index(_VECTORS * WORDS)) as (x, _):
            places = [builder.add(x, index(WORDS * step)) for step in range(_VECTORS)]
            found = _searched(builder, registers, [load(row, at) for at in places for row in rows])
            for step, at in enumerate(places):
                pixels = _interleaved(builder, *found[3 * step : 3 * step + 3])
                place = builder.gep(out.data, [builder.mul(at, index(3))])
                builder.store(pixels, builder.bitcast(place, pixels.type.as_pointer()), align=1)
    return count


type_callable(climb)(lambda context: lambda red, green, blue, stairs, out: types.intp)
lower_builtin(climb, *[types.Array] * 5)(_emit_climb)
