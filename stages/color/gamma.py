"""A camera maker's curve from linear light to the picture's codes."""

import numpy as np

from stages.arrays import Floats

_MOST_POINTS = 4096


def check_gamma(points: Floats) -> None:
    """N×2 points (input, output), each from 0 to 1."""
    if points.shape[1:] != (2,) or not 2 <= len(points) <= _MOST_POINTS:
        raise ValueError(f"a gamma curve needs 2 to {_MOST_POINTS} pairs of an input and an output.")
    if not ((points >= 0) & (points <= 1)).all():
        raise ValueError("a gamma curve must stay between zero and full scale.")
    across, up = np.diff(points, axis=0).T
    if (across <= 0).any() or (up < 0).any():
        raise ValueError("a gamma curve's inputs must rise, and its outputs must not fall.")
    if points[-1].min() < 0.5:
        raise ValueError("a gamma curve must end near full scale, which is 65535 in a Raspberry Pi's file.")
