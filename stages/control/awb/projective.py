"""Projective maps from estimates to true illuminants, by alternating least squares (Afifi et al. 2019)."""

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from fixedpoint.sums import add_product
from stages.arrays import Floats, angle_degrees

_TOLERANCE = 1e-6
# Keeps a matrix defined, and near the identity, in directions that no estimate spans.
_RIDGE = 1e-9
_VECTOR = 8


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
    matrices = np.tile(np.eye(3), (len(weights), 1, 1))
    ridges, scales = _RIDGE * importances.sum(axis=1), np.zeros_like(importances)
    for index, matrix in enumerate(matrices):
        _alternate(pairs[:3], pairs[3:], importances[index], ridges[index], rounds, scales[index], matrix)
    return matrices


@kernel
def _alternate(
    estimates: Floats,
    truths: Floats,
    importance: Floats,
    ridge: float,
    rounds: int,
    scales: Floats,
    p: Floats,
) -> None:
    use_widest_vectors()
    assume_distinct_arrays()
    for _ in range(rounds):
        # The normal equations have A D W² D Aᵀ on the left, and A D W² Bᵀ on the right.
        moved = rr = rg = rb = gg = gb = bb = rx = ry = rz = gx = gy = gz = bx = by = bz = 0.0
        for n in range(len(scales)):
            r, g, b = estimates[0, n], estimates[1, n], estimates[2, n]
            x, y, z = truths[0, n], truths[1, n], truths[2, n]
            u = add_product(add_product(p[0, 0] * r, p[0, 1], g), p[0, 2], b)
            v = add_product(add_product(p[1, 0] * r, p[1, 1], g), p[1, 2], b)
            w = add_product(add_product(p[2, 0] * r, p[2, 1], g), p[2, 2], b)
            scale = (u * x + v * y + w * z) / (u * u + v * v + w * w + 1e-30)
            moved, scales[n] = add_product(moved, scale - scales[n], scale - scales[n]), scale
            once = importance[n] * scale
            u, v, w = once * r, once * g, once * b
            rx, ry, rz = add_product(rx, u, x), add_product(ry, u, y), add_product(rz, u, z)
            gx, gy, gz = add_product(gx, v, x), add_product(gy, v, y), add_product(gz, v, z)
            bx, by, bz = add_product(bx, w, x), add_product(by, w, y), add_product(bz, w, z)
            u, v, w = u * scale, v * scale, w * scale
            rr, rg, rb = add_product(rr, u, r), add_product(rg, u, g), add_product(rb, u, b)
            gg, gb, bb = add_product(gg, v, g), add_product(gb, v, b), add_product(bb, w, b)
        if moved < _TOLERANCE * _TOLERANCE:
            return
        left = rr + ridge, rg, rb, gg + ridge, gb, bb + ridge
        p[0, 0], p[0, 1], p[0, 2] = _solved(left, rx + ridge, gx, bx)
        p[1, 0], p[1, 1], p[1, 2] = _solved(left, ry, gy + ridge, by)
        p[2, 0], p[2, 1], p[2, 2] = _solved(left, rz, gz, bz + ridge)


@inline
def _solved(left: tuple[float, ...], r: float, g: float, b: float) -> tuple[float, float, float]:
    """By elimination, from the upper triangle of a positive definite matrix, which needs no pivoting."""
    rr, rg, rb, gg, gb, bb = left
    gg, gb, bb = gg - rg / rr * rg, gb - rg / rr * rb, bb - rb / rr * rb
    g, b = g - rg / rr * r, b - rb / rr * r
    blue = (b - gb / gg * g) / (bb - gb / gg * gb)
    green = (g - gb * blue) / gg
    return (r - rg * green - rb * blue) / rr, green, blue
