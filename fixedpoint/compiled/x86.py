"""Instructions that LLVM does not choose by itself. Their users must do without them too."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils


def has_avx512(context: Any) -> bool:
    """Whether the code that is being compiled may use AVX-512 on 16-bit lanes."""
    return "+avx512bw" in context.codegen().magic_tuple()[2]


def call_intrinsic(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    signature = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}"), operands)
