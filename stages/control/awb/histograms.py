"""Histograms of log-chroma, each from another kind of evidence about the light."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from fixedpoint.sums import add
from stages.arrays import Array
from stages.control.awb.arithmetic import divided, rescaled, root_of_share, shared, whole_part
from stages.control.awb.evidence import Evidence
from stages.control.awb.space import CommonSpace, common_chroma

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


@inline
def chroma_at(tint: Any, warmth: Any, origin: Any = ORIGIN) -> tuple[Any, Any]:
    """The inverse of ``grid_position``, for one place."""
    total, difference = (
        shared(tint, BINS_PER_STOP[0]) + origin[0],
        shared(warmth, BINS_PER_STOP[1]) + origin[1],
    )
    return shared(total + difference, 2), shared(total - difference, 2)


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
    found = Histograms(np.empty(counts.shape, numbers.narrow), np.empty((channels, 2), numbers.dtype))
    _summarize(counts.reshape(channels, -1), moments, found.roots.reshape(channels, -1), found.centers)
    return found


@kernel
def _summarize(counts: Array, moments: Array, roots: Array, centers: Array) -> None:
    use_widest_vectors()
    assume_distinct_arrays()
    for channel in range(len(counts)):
        total = 0 * counts[0, 0]
        for place in range(counts.shape[1]):
            total = add(total, counts[channel, place])
        for place in range(counts.shape[1]):
            count = counts[channel, place]
            roots[channel, place] = root_of_share(count, total) if count > 0 else 0
        for axis in range(2):
            centers[channel, axis] = divided(rescaled(moments[channel, axis]), moments[channel, 2])


@kernel
def _spread(logs: Array, weights: Array, frame: Array, one: float, counts: Array, moments: Array) -> None:
    """Share each colour's weights among its four nearest bins, so that the estimate never jumps.

    ``frame`` holds the common space's scale and offset, and ``ORIGIN``.
    """
    assume_distinct_arrays()
    for channel in range(len(weights)):
        by_u = by_v = total = 0 * one
        for pixel in range(logs.shape[1]):
            red, green, blue = logs[0, pixel], logs[1, pixel], logs[2, pixel]
            if min(red, green, blue) <= -_FAINTEST * one:
                continue
            u = common_chroma(red, green, frame[0, 0], frame[1, 0])
            v = common_chroma(blue, green, frame[0, 1], frame[1, 1])
            tint, warmth = grid_position(u, v, frame[2])
            row, column, weight = whole_part(tint), whole_part(warmth), weights[channel, pixel]
            down, across = tint - row * one, warmth - column * one
            row, below = row & (TINTS - 1), (row + 1) & (TINTS - 1)
            column, beside = column & (WARMTHS - 1), (column + 1) & (WARMTHS - 1)
            lower, upper = weight * down, weight * (one - down)
            counts[channel, row, column] += upper * (one - across)
            counts[channel, row, beside] += upper * across
            counts[channel, below, column] += lower * (one - across)
            counts[channel, below, beside] += lower * across
            by_u, by_v, total = by_u + weight * u, by_v + weight * v, total + weight
        moments[channel, 0], moments[channel, 1], moments[channel, 2] = by_u, by_v, total
