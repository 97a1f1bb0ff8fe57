"""Histograms of log-chroma, each from another kind of evidence about the light."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import assume_distinct_arrays
from stages.arrays import Array
from stages.control.awb.arithmetic import Arithmetic, rescaled, whole_part
from stages.control.awb.evidence import Evidence
from stages.control.awb.space import CommonSpace

TINTS, WARMTHS = 32, 64
"""Bins along tint, ``u + v``, and along warmth, ``u - v``. Both axes wrap."""
BINS_PER_STOP = (6, 11)
"""Along tint and along warmth. A bin is about 1.5° either way."""
ORIGIN = (-2.6, -1.7)
"""The tint and warmth of bin (0, 0)."""
# Octaves below the brightest value at which a colour is only rounding.
_FAINTEST = 13


@inline
def grid_position(u: Any, v: Any, origin: Any = ORIGIN) -> tuple[Any, Any]:
    """Common chroma in bins along tint and along warmth."""
    return (u + v - origin[0]) * BINS_PER_STOP[0], (u - v - origin[1]) * BINS_PER_STOP[1]


def chroma_at(position: Array, numbers: Arithmetic) -> Array:
    """The inverse of ``grid_position``, along the last axis."""
    place = numbers.share(position, np.array(BINS_PER_STOP)) + numbers.number(ORIGIN)
    return np.asarray(numbers.share(place @ np.array([[1, 1], [1, -1]]), 2))


class Histograms(NamedTuple):
    roots: Array
    """channels × TINTS × WARMTHS square roots of shares."""
    centers: Array
    """channels × 2: the mean common chroma of each."""


def histograms(evidence: Sequence[Evidence], space: CommonSpace) -> Histograms:
    numbers = space.arithmetic
    channels = sum(len(each.weights) for each in evidence)
    counts = np.zeros((channels, TINTS, WARMTHS), numbers.dtype)
    moments, first = np.zeros((channels, 3), numbers.dtype), 0
    frame = np.array([space.scale, space.offset, numbers.number(ORIGIN)])
    for logs, weights in evidence:
        _spread(logs, weights, frame, numbers.one, counts[first:], moments[first:])
        first += len(weights)
    centers = numbers.divide(numbers.rescale(moments[:, :2]), moments[:, 2:])
    roots = np.zeros(counts.shape, numbers.narrow)
    filled = np.flatnonzero(counts > 0)
    totals = numbers.log2(counts.reshape(channels, -1).sum(axis=1)).take(filled // (TINTS * WARMTHS))
    roots.put(filled, numbers.exp2(numbers.share(numbers.log2(counts.take(filled)) - totals, 2)))
    return Histograms(roots, centers)


@kernel
def _spread(logs: Array, weights: Array, frame: Array, one: float, counts: Array, moments: Array) -> None:
    """Share each colour's weights among its four nearest bins, so that the estimate never jumps.

    ``frame`` holds the common space's scale and offset, and ``ORIGIN``.
    """
    assume_distinct_arrays()
    for pixel in range(logs.shape[1]):
        red, green, blue = logs[0, pixel], logs[1, pixel], logs[2, pixel]
        if min(red, green, blue) <= -_FAINTEST * one:
            continue
        u = rescaled((red - green) * frame[0, 0]) + frame[1, 0]
        v = rescaled((blue - green) * frame[0, 1]) + frame[1, 1]
        tint, warmth = grid_position(u, v, frame[2])
        row, column = whole_part(tint), whole_part(warmth)
        down, across = tint - row * one, warmth - column * one
        row, below = row & (TINTS - 1), (row + 1) & (TINTS - 1)
        column, beside = column & (WARMTHS - 1), (column + 1) & (WARMTHS - 1)
        for channel in range(len(weights)):
            weight = weights[channel, pixel]
            lower, upper = weight * down, weight * (one - down)
            counts[channel, row, column] += upper * (one - across)
            counts[channel, row, beside] += upper * across
            counts[channel, below, column] += lower * (one - across)
            counts[channel, below, beside] += lower * across
            moments[channel, 0] += weight * u
            moments[channel, 1] += weight * v
            moments[channel, 2] += weight
