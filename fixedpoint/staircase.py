"""Looking up a rising table of bytes for 32 samples at once.

No vector unit reads a large table quickly. But a table that never falls is also the 255 places where it
rises, and those fit in registers, where eight comparisons find a sample's byte. That takes the 16-bit
permutations of AVX-512, so the loop is written in LLVM's own terms, and other processors leave it out.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

from fixedpoint.vectors import shuffled
from fixedpoint.x86 import call_intrinsic, has_avx512

_LANES = 32
_WORDS = ir.VectorType(ir.IntType(16), _LANES)
_VECTORS = 2
"""Of each colour, in one turn of the loop."""
_REGISTERS = [1, 1, 1, 1, 1, 1, 2, 4]
"""For each bit of the byte, from the top: those that hold the stairs at which it may turn to one."""


def stairs_of(table: NDArray[Any]) -> NDArray[np.uint16]:
    """The registers for `climb`. There are none unless the table is of bytes that rise from 0 to 255."""
    if table.dtype != np.uint8 or (table[0], table[-1]) != (0, 255) or (table[1:] < table[:-1]).any():
        return np.empty((0, _LANES), np.uint16)
    # For each byte, the last index that gives less.
    below = table.searchsorted(np.arange(256, dtype=np.uint8)) - 1
    levels = [
        np.resize(below[128 >> bit :: 256 >> bit], _LANES * count) for bit, count in enumerate(_REGISTERS)
    ]
    # Held so that an index beyond the stair carries into the top bit of their mean.
    return (0xFFFE - np.concatenate(levels)).astype(np.uint16).reshape(-1, _LANES)


def climb(red: Any, green: Any, blue: Any, stairs: Any, out: Any) -> int:
    """In a kernel, interleave the bytes of three rows of uint16. Gives the number of pixels that it did."""
    return 0


def _call(builder: Any, name: str, *operands: Any) -> Any:
    return call_intrinsic(builder, name, _WORDS, *operands)


def _picked(builder: Any, registers: list[Any], index: Any) -> Any:
    if len(registers) == 1:
        return _call(builder, "x86.avx512.permvar.hi.512", registers[0], index)
    if len(registers) == 2:
        return _call(builder, "x86.avx512.vpermi2var.hi.512", registers[0], index, registers[1])
    low, high = _picked(builder, registers[:2], index), _picked(builder, registers[2:], index)
    return builder.select(builder.icmp_signed("<", index, _WORDS([2 * _LANES] * _LANES)), low, high)


def _searched(builder: Any, stairs: list[Any], vectors: list[Any]) -> list[Any]:
    """Each vector's bytes. They take each step together, since one alone would wait on its last result."""
    found, one = [_WORDS(None)] * len(vectors), _WORDS([1] * _LANES)
    for count in _REGISTERS:
        registers, stairs = stairs[:count], stairs[count:]
        tried = [_picked(builder, registers, each) for each in found]
        means = [_call(builder, "x86.avx512.pavg.w.512", *pair) for pair in zip(vectors, tried, strict=True)]
        found = [_call(builder, "fshl.v32i16", *pair, one) for pair in zip(found, means, strict=True)]
    return found


def _interleaved(builder: Any, red: Any, green: Any, blue: Any) -> Any:
    as_bytes = ir.VectorType(ir.IntType(8), 2 * _LANES)
    both = builder.or_(red, builder.shl(green, _WORDS([8] * _LANES)))
    order = [2 * x + place for x in range(_LANES) for place in (0, 1, 2 * _LANES)]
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
        return builder.load(builder.bitcast(builder.gep(array.data, [at]), _WORDS.as_pointer()), align=2)

    usable = builder.icmp_signed(">", stairs.nitems, index(0))
    count = builder.select(usable, builder.and_(rows[0].nitems, index(-_VECTORS * _LANES)), index(0))
    with builder.if_then(usable):
        registers = [load(stairs, index(_LANES * row)) for row in range(sum(_REGISTERS))]
        with cgutils.for_range_slice(builder, index(0), count, index(_VECTORS * _LANES)) as (x, _):
            places = [builder.add(x, index(_LANES * step)) for step in range(_VECTORS)]
            found = _searched(builder, registers, [load(row, at) for at in places for row in rows])
            for step, at in enumerate(places):
                pixels = _interleaved(builder, *found[3 * step : 3 * step + 3])
                place = builder.gep(out.data, [builder.mul(at, index(3))])
                builder.store(pixels, builder.bitcast(place, pixels.type.as_pointer()), align=1)
    return count


type_callable(climb)(lambda context: lambda red, green, blue, stairs, out: types.intp)
lower_builtin(climb, *[types.Array] * 5)(_emit_climb)
