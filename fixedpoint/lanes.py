"""Numbers that keep their width inside a kernel, as a hardware register does.

Numba widens every integer result to 64 bits, and a float32 times a constant to float64, which halves what
a vector unit does at once. A lane's ``+ - * & << >>``, ``abs``, ``>`` and ``!=`` stay in its own type.
"""

from typing import Any

from fixedpoint.starting import teach


def use_widest_vectors() -> None:
    """For a kernel without lanes, which would ask for them."""


def assume_distinct_arrays() -> None:
    """Promise that no array that the kernel writes overlaps another, so that loops vectorise unchecked."""


def number(lane: Any) -> Any:
    """A lane's value as an ordinary number, to store in an array."""
    return lane


teach("fixedpoint.compiled.lanes")
