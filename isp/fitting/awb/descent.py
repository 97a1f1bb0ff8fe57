"""A few rounds of L-BFGS on many unknowns (Nocedal and Wright, algorithms 7.4 and 7.5).

SciPy's version allows for bounds, which on a filter's 18,000 unknowns costs half as much as the loss itself.
"""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from stages.arrays import Floats

Loss = Callable[[Floats], tuple[float, Floats]]
"""Gives the value and the gradient."""

_MEMORY, _TRIALS = 6, 12
_ENOUGH_FALL, _ENOUGH_FLATTENING = 1e-3, 0.9


def descend(loss: Loss, start: Floats, rounds: int) -> Floats:
    """Toward the minimum of a strictly convex loss. It stops early where rounding hides any further gain."""
    point, (value, gradient) = start, loss(start)
    history = deque[tuple[Floats, Floats, float]](maxlen=_MEMORY)
    for _ in range(rounds):
        found = (
            _search(loss, point, value, gradient, _direction(gradient, history)) if gradient.any() else None
        )
        if found is None:
            break
        step, value, next_gradient = found
        change = next_gradient - gradient
        history.append((step, change, float(step @ change)))
        point, gradient = point + step, next_gradient
    return point


def _direction(gradient: Floats, history: Sequence[tuple[Floats, Floats, float]]) -> Floats:
    """``history`` holds each step, the gradient's change over it, and their product."""
    if not history:
        return -gradient / float(np.linalg.norm(gradient))
    direction, shares = -gradient, []
    for step, change, curvature in reversed(history):
        shares.append(float(step @ direction) / curvature)
        direction -= shares[-1] * change
    _, change, curvature = history[-1]
    direction *= curvature / float(change @ change)
    for step, change, curvature in history:
        direction += (shares.pop() - float(change @ direction) / curvature) * step
    return direction


def _search(
    loss: Loss, point: Floats, value: float, gradient: Floats, direction: Floats
) -> tuple[Floats, float, Floats] | None:
    """A step that meets Wolfe's conditions, with the value and the gradient at its end."""
    slope, short, long, length = float(gradient @ direction), 0.0, np.inf, 1.0
    for _ in range(_TRIALS):
        step = length * direction
        next_value, next_gradient = loss(point + step)
        if not next_value < value + _ENOUGH_FALL * length * slope:
            long = length
        elif next_gradient @ direction < _ENOUGH_FLATTENING * slope:
            short = length
        else:
            return step, next_value, next_gradient
        length = min(4 * length, (short + long) / 2)
    return None
