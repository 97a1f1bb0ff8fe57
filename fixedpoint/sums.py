"""Sums whose order is free, so that their loops vectorise inside kernels."""

from typing import Any

from fixedpoint.jit import inline_with


@inline_with(fastmath={"reassoc"})
def add(total: Any, term: Any) -> Any:
    return total + term


@inline_with(fastmath={"reassoc", "contract"})
def add_product(total: Any, first: Any, second: Any) -> Any:
    return total + first * second
