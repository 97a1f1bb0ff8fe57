"""The sum of three vectors times their weights, as in a row of a colour matrix."""

from typing import Any

from fixedpoint.starting import teach


def weighted_sum(weights: Any, vectors: Any) -> Any:
    """Weights of int16 promise that the samples would fit in 16 bits too, which is quicker."""
    return weights[0] * vectors[0] + weights[1] * vectors[1] + weights[2] * vectors[2]


teach("fixedpoint.compiled.weighted_sums")
