"""Histograms of log-chroma, each from another kind of evidence about the light."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fixedpoint.jit import kernel
from stages.arrays import Array, Codes
from stages.control.awb.arithmetic import Arithmetic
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


def grid_position(u: Array, v: Array, numbers: Arithmetic) -> tuple[Array, Array]:
    """Common chroma in bins along tint and along warmth."""
    tint, warmth = numbers.number(ORIGIN)
    return (u + v - tint) * BINS_PER_STOP[0], (u - v - warmth) * BINS_PER_STOP[1]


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
    parts = zip(*(_count(each, space) for each in evidence), strict=True)
    counts, centers = (np.concatenate(part) for part in parts)
    roots = np.zeros(counts.shape, numbers.narrow)
    filled = counts > 0
    totals = np.repeat(numbers.log2(counts.sum(axis=(1, 2))), np.count_nonzero(filled, axis=(1, 2)))
    roots[filled] = numbers.exp2(numbers.share(numbers.log2(counts[filled]) - totals, 2))
    return Histograms(roots, centers)


def _count(evidence: Evidence, space: CommonSpace) -> tuple[Array, Array]:
    numbers = space.arithmetic
    weights = np.maximum(evidence.weights, 0) * (evidence.logs.min(axis=0) > -_FAINTEST * numbers.one)
    chromas = np.stack(space.chroma_planes(evidence.logs))
    cells, rests = numbers.split(np.stack(grid_position(chromas[0], chromas[1], numbers)))
    counts = np.zeros((len(weights), TINTS, WARMTHS), numbers.dtype)
    _spread(cells, rests, weights, numbers.one, counts)
    totals = np.maximum(weights.sum(axis=1, keepdims=True), numbers.least)
    return counts, numbers.divide(numbers.rescale(np.einsum("kn,cn->kc", weights, chromas)), totals)


@kernel
def _spread(cells: Codes, rests: Array, weights: Array, one: float, counts: Array) -> None:
    """Share each pixel's weights among its four nearest bins, so that the estimate never jumps."""
    for pixel in range(cells.shape[1]):
        row, column = cells[0, pixel] & (TINTS - 1), cells[1, pixel] & (WARMTHS - 1)
        below, beside = (row + 1) & (TINTS - 1), (column + 1) & (WARMTHS - 1)
        down, across = rests[0, pixel], rests[1, pixel]
        for channel in range(len(weights)):
            lower = weights[channel, pixel] * down
            upper = weights[channel, pixel] * one - lower
            counts[channel, row, column] += upper * (one - across)
            counts[channel, row, beside] += upper * across
            counts[channel, below, column] += lower * (one - across)
            counts[channel, below, beside] += lower * across
