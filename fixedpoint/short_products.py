"""Products of 16-bit numbers in 32-bit lanes, which x86 multiplies and adds in one instruction."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from fixedpoint.vectors import LANES, VectorType
from fixedpoint.x86 import call_intrinsic, has_avx512


def times(factor: Any, vector: Any) -> Any:
    """``factor * vector``. A factor of int16 promises that the vector's values would fit in one too."""
    return factor * vector


def _emit_times(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (kind, vector), (factor, samples) = signature.args, values
    if (kind, vector.number) != (types.int16, types.int32) or not has_avx512(context):
        return context.get_function(operator.mul, signature)(builder, values)
    # The upper half of each lane is multiplied by zero.
    factors = vector.converted(context, builder, types.uint16, factor)
    halves = [builder.bitcast(each, ir.VectorType(ir.IntType(16), 2 * LANES)) for each in (factors, samples)]
    return call_intrinsic(builder, "x86.avx512.pmaddw.d.512", samples.type, *halves)


type_callable(times)(lambda context: lambda factor, vector: vector)
lower_builtin(times, types.Number, VectorType)(_emit_times)
