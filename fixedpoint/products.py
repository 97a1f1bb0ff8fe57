"""Matrix products at the full speed of the vector unit, in float32 or 32-bit integers.

A compiler does not find by itself that a block of sums should stay in registers, so that one loop is written
in LLVM's own terms. Each sum is taken in order, so no result depends on how the work is cut up.
"""

from typing import Any

from fixedpoint.jit import kernel
from fixedpoint.lanes import use_widest_vectors
from fixedpoint.starting import teach

ROWS, COLUMNS = 8, 16
"""The block that is summed at once. A product's shape must be a multiple of it."""


def multiply(left: Any, right: Any, out: Any, adds: bool, shift: int, ceiling: int) -> None:
    """``out[m, n] = Σ left[m, a, b] × right[a, b, n]``, where only ``n`` need be contiguous.

    Integer sums drop ``shift`` bits, rounding half up. With ``adds`` they are then added to ``out``. A
    ``ceiling`` above zero clamps the result between zero and itself. Kernels may call it too.
    """
    if len(out) % ROWS or out.shape != (len(left), right.shape[2]) or out.shape[1] % COLUMNS:
        raise ValueError(f"{left.shape} times {right.shape} does not fill {out.shape} in whole blocks.")
    _multiply(left, right, out, adds, shift, ceiling)


@kernel
def _multiply(left: Any, right: Any, out: Any, adds: bool, shift: int, ceiling: int) -> None:
    use_widest_vectors()
    multiply(left, right, out, adds, shift, ceiling)


teach("fixedpoint.compiled.products")
