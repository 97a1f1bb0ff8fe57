"""Projective maps from estimates to true illuminants, by alternating least squares (Afifi et al. 2019)."""

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from fixedpoint.linear import add, eliminate
from stages.arrays import Floats, angle_degrees

_TOLERANCE = 1e-6
# Keeps a matrix defined, and near the identity, in directions that no estimate spans.
_RIDGE = 1e-9
_VECTOR = 32


def apap_weights(queries: Floats, estimates: Floats, sigma: float, gamma: float) -> Floats:
    """Equation 5: ``max(exp(-θ/σ²), γ)`` for each query and training estimate, with θ in degrees."""
    return np.maximum(np.exp(-angle_degrees(queries[:, None], estimates) / sigma**2), gamma)


def fit_projective(estimates: Floats, truths: Floats, weights: Floats, rounds: int = 1000) -> Floats:
    """Algorithm 1: a 3×3 P minimising ``|P A W D - B W|`` for each row of ``weights``.

    ``estimates`` (A) and ``truths`` (B) are N×3 unit vectors. It stops once D moves by less than 1e-6.
    """
    # Pairs without weight fill the last vector, which would otherwise be taken one by one.
    count = len(estimates)
    pairs, importances = (np.zeros((rows, count + -count % _VECTOR)) for rows in (6, len(weights)))
    pairs[:3, :count], pairs[3:, :count], importances[:, :count] = estimates.T, truths.T, np.square(weights)
    matrices, system = np.tile(np.eye(3), (len(weights), 1, 1)), np.empty((3, 6))
    ridges, scales = _RIDGE * importances.sum(axis=1), np.zeros_like(importances)
    for index, matrix in enumerate(matrices):
        _alternate(
            pairs[:3], pairs[3:], importances[index], ridges[index], rounds, scales[index], system, matrix
        )
    return matrices


@kernel
def _alternate(
    a: Floats,
    b: Floats,
    importance: Floats,
    ridge: float,
    rounds: int,
    scales: Floats,
    system: Floats,
    p: Floats,
) -> None:
    use_widest_vectors()
    assume_distinct_arrays()
    for _ in range(rounds):
        moved = 0.0
        for n in range(len(scales)):
            x = p[0, 0] * a[0, n] + p[0, 1] * a[1, n] + p[0, 2] * a[2, n]
            y = p[1, 0] * a[0, n] + p[1, 1] * a[1, n] + p[1, 2] * a[2, n]
            z = p[2, 0] * a[0, n] + p[2, 1] * a[1, n] + p[2, 2] * a[2, n]
            scale = (x * b[0, n] + y * b[1, n] + z * b[2, n]) / (x * x + y * y + z * z + 1e-30)
            moved = add(moved, (scale - scales[n]) * (scale - scales[n]))
            scales[n] = scale
        if moved < _TOLERANCE * _TOLERANCE:
            return
        # The normal equations: A D W² D Aᵀ on the left of the system, and A D W² Bᵀ on its right.
        for row in range(3):
            a0 = a1 = a2 = b0 = b1 = b2 = 0.0
            for n in range(len(scales)):
                once = importance[n] * scales[n] * a[row, n]
                twice = once * scales[n]
                a0, a1, a2 = add(a0, twice * a[0, n]), add(a1, twice * a[1, n]), add(a2, twice * a[2, n])
                b0, b1, b2 = add(b0, once * b[0, n]), add(b1, once * b[1, n]), add(b2, once * b[2, n])
            system[row, 0], system[row, 1], system[row, 2] = a0, a1, a2
            system[row, 3], system[row, 4], system[row, 5] = b0, b1, b2
            system[row, row] += ridge
            system[row, row + 3] += ridge
        eliminate(system)
        for row in range(3):
            for column in range(3):
                p[column, row] = system[row, column + 3]
