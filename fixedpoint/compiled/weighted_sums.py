"""Three products and their sum, in a fixed order, and in 16 bits where those will do."""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from fixedpoint.compiled.x86 import call_intrinsic, has_avx512
from fixedpoint.vectors import LANES
from fixedpoint.weighted_sums import weighted_sum

_HALVES = ir.VectorType(ir.IntType(16), 2 * LANES)


def _emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, vector = (each.dtype for each in signature.args)
    is_short = (kind, vector.number) == (types.int16, types.int32) and has_avx512(context)
    weights, terms = context.make_array(signature.args[0])(context, builder, values[0]).data, []
    for index in range(3):
        weight = builder.load(builder.gep(weights, [ir.IntType(32)(index)]))
        # The upper half of a short sample's lane is multiplied by zero.
        factors = vector.converted(context, builder, types.uint16 if is_short else kind, weight)
        terms.append((factors, builder.extract_value(values[1], index)))
    if isinstance(vector.number, types.Float):
        # Left to LLVM, the product that is rounded would depend on the kernel around it.
        total = builder.fmul(*terms[1])
        for term in terms[0], terms[2]:
            total = call_intrinsic(builder, f"fmuladd.v{LANES}f32", total.type, *term, total)
        return total
    return reduce(
        builder.add, [_short_product(builder, *term) if is_short else builder.mul(*term) for term in terms]
    )


def _short_product(builder: Any, factors: Any, samples: Any) -> Any:
    halves = (builder.bitcast(each, _HALVES) for each in (factors, samples))
    return call_intrinsic(builder, "x86.avx512.pmaddw.d.512", samples.type, *halves)


type_callable(weighted_sum)(lambda context: lambda weights, vectors: vectors.dtype)
lower_builtin(weighted_sum, types.Array, types.UniTuple)(_emit)
