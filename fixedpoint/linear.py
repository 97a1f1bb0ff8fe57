"""Sums and small linear systems of floats, inside kernels."""

from typing import Any

from fixedpoint.jit import inline, inline_with


@inline_with(fastmath={"reassoc"})
def add(total: Any, term: Any) -> Any:
    """A step of a sum whose order is free, so that its loop vectorises."""
    return total + term


@inline_with(fastmath={"reassoc", "contract"})
def add_product(total: Any, first: Any, second: Any) -> Any:
    return total + first * second


@inline
def eliminate(system: Any) -> None:
    """Solve in place: the columns beyond the square become the answers.

    Gauss-Jordan elimination, which needs no pivoting as the square must be positive definite.
    """
    size, columns = system.shape
    for pivot in range(size):
        for row in range(size):
            factor = system[row, pivot] / system[pivot, pivot]
            for column in range(columns if row != pivot else 0):
                system[row, column] -= factor * system[pivot, column]
    for row in range(size):
        diagonal = system[row, row]
        for column in range(columns):
            system[row, column] /= diagonal
