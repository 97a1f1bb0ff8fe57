"""The firmware of local tone mapping: from a thumbnail to gains by place and by brightness.

A pixel's gain follows the mean of what lies near it and is about as bright. The far side of an edge therefore
has no say, so there is no halo, while texture shares one gain and keeps its contrast. This is the bilateral
grid of Chen, Paris and Durand (2007).
"""

from functools import cache

import numpy as np

from stages.arrays import Floats

LEVELS = 33
TOP = 4.0
"""The last level, in units of white. The levels are evenly spaced in the fourth root."""
MOST_GAIN = 15.0

_DARKEST, _BINS_A_STOP = -16, 3
_BIN_STOPS = _DARKEST + np.arange((2 - _DARKEST) * _BINS_A_STOP + 1) / _BINS_A_STOP
_LEVEL_STOPS = np.log2(np.maximum(TOP * np.linspace(0, 1, LEVELS) ** 4, 2.0**_DARKEST))
_SIMILAR_STOPS = 0.6
_LIKENESS = np.exp(-0.5 * ((_BIN_STOPS[:, None] - _LEVEL_STOPS) / _SIMILAR_STOPS) ** 2)
_PRIOR = 0.02
"""The weight, as a share of the neighbourhood, with which a level stands for itself."""

_SHADOW = 0.1
"""Lifting fades out above this level."""
_EASY_STOPS = 3.0
"""A scene with no more range than this needs no lifting."""
_KNEE, _BRIGHTEST = 0.55, 2.5


def tone_grid(brightness: Floats, rows: int, columns: int, strength: float, noise: float) -> Floats:
    """Rows × columns × `LEVELS` gains, for a thumbnail of each pixel's largest channel, with white at 1.

    Shadows are not told apart below ``noise``, the standard deviation at black.
    """
    stops = np.log2(brightness.clip(2.0**_DARKEST, TOP))
    ranked = np.sort(stops, axis=None)
    dark, bright, peak = (2 ** ranked[round(share * (len(ranked) - 1))] for share in (0.1, 0.98, 0.995))
    floor = max(dark / 2, 4 * noise, bright * 2.0**-13)
    span = np.log2(max(bright / max(dark, floor), 1))
    power = min(strength * 0.55 * max(1 - _EASY_STOPS / max(span, 1), 0), 0.7)

    base = _local_means(stops, rows, columns)
    lift = ((1 + _SHADOW / (np.exp2(base) + floor)) / (1 + _SHADOW)) ** power
    # Half of the shoulder follows the neighbourhood, which leaves clouds some of their contrast.
    shoulder = _shoulder(np.exp2((base + _LEVEL_STOPS) / 2), np.clip(peak, 1, _BRIGHTEST) ** min(strength, 1))
    gains: Floats = np.minimum(np.maximum(lift, 1) * shoulder, MOST_GAIN)
    return gains


def _local_means(stops: Floats, rows: int, columns: int) -> Floats:
    """For each node and level, the mean of the nearby pixels of about that level, in stops."""
    height, width = stops.shape
    bins = np.rint((stops - _DARKEST) * _BINS_A_STOP).astype(np.intp)
    cells = (np.arange(height) * rows // height)[:, None] * columns + np.arange(width) * columns // width
    counts = np.bincount((cells * len(_BIN_STOPS) + bins).ravel(), minlength=rows * columns * len(_BIN_STOPS))
    shares = counts.reshape(rows, columns, -1) * (rows * columns / stops.size)
    near = np.tensordot(_spread(rows), _spread(columns) @ shares, 1)
    means: Floats = ((near * _BIN_STOPS) @ _LIKENESS + _PRIOR * _LEVEL_STOPS) / (near @ _LIKENESS + _PRIOR)
    return means


@cache
def _spread(nodes: int) -> Floats:
    """The weight of each of as many cells at each node. The end nodes lie on the frame's edges."""
    distance = np.linspace(0, nodes, nodes)[:, None] - np.arange(nodes) - 0.5
    weights: Floats = np.exp(-0.5 * (distance / 1.2) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


def _shoulder(level: Floats, white: float) -> Floats:
    """The gain that leaves all below the knee alone, and bends the rest so that ``white`` comes out at 1."""
    level = np.minimum(level, white)
    over = np.maximum(level - _KNEE, 0)
    bend = 1 / (1 - _KNEE) - 1 / (white - _KNEE)
    return (level - over + over / (1 + bend * over)) / level
