"""Minimising without derivatives (Bianco et al. 2013, table 2)."""

from collections.abc import Callable

import numpy as np

from stages.arrays import Floats


def pattern_search(
    cost: Callable[[Floats], Floats], start: Floats, directions: Floats, step: float, tolerance: float
) -> Floats:
    """Poll along each row of ``directions``, both ways; move and lengthen the step, or stay and shorten it.

    ``cost`` takes all the points of a poll at once, one a row.
    """
    moves = np.concatenate([directions, -directions])
    best, lowest = start, cost(start[None])[0]
    for _ in range(500):
        if step < tolerance:
            break
        points = best + step * moves
        costs = cost(points)
        if costs.min() < lowest:
            best, lowest, step = points[costs.argmin()], costs.min(), step * 1.2
        else:
            step /= 2
    return best
