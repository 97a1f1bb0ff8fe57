"""Projective maps from estimates to true illuminants, by alternating least squares (Afifi et al. 2019)."""

import numpy as np

from stages.arrays import Floats, angle_degrees

_TOLERANCE = 1e-6
# Keeps a matrix defined, and near the identity, in directions that no estimate spans.
_RIDGE = 1e-9


def apap_weights(queries: Floats, estimates: Floats, sigma: float, gamma: float) -> Floats:
    """Equation 5: ``max(exp(-θ/σ²), γ)`` for each query and training estimate, with θ in degrees."""
    return np.maximum(np.exp(-angle_degrees(queries[:, None], estimates) / sigma**2), gamma)


def fit_projective(
    estimates: Floats, truths: Floats, weights: Floats, rounds: int = 1000, start: Floats | None = None
) -> Floats:
    """Algorithm 1: a 3×3 P minimising ``|P A W D - B W|`` for each row of ``weights``.

    ``estimates`` (A) and ``truths`` (B) are N×3 unit vectors. It stops once D moves by less than 1e-6.
    """
    # With these outer products, a round is four matrix products for all rows together.
    squares = (estimates[:, :, None] * estimates[:, None]).reshape(-1, 9)
    crosses = (estimates[:, :, None] * truths[:, None]).reshape(-1, 9)
    importance = weights**2
    ridge = _RIDGE * importance.sum(axis=1)[:, None, None] * np.eye(3)
    transposed = np.tile(np.eye(3) if start is None else start.T, (len(weights), 1, 1))
    scales = np.zeros_like(importance)
    for _ in range(rounds):
        lengths = (transposed @ transposed.mT).reshape(-1, 9) @ squares.T
        previous, scales = scales, transposed.reshape(-1, 9) @ crosses.T / np.maximum(lengths, 1e-30)
        if np.square(scales - previous).sum(axis=1).max() < _TOLERANCE**2:
            break
        weighted = importance * scales
        transposed = np.linalg.solve(
            ((weighted * scales) @ squares).reshape(-1, 3, 3) + ridge,
            (weighted @ crosses).reshape(-1, 3, 3) + ridge,
        )
    return transposed.mT
