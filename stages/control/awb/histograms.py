"""Histograms of log-chroma, each from another kind of evidence about the light."""

import numpy as np

from fixedpoint.jit import kernel
from stages.arrays import Array, Codes
from stages.control.awb.arithmetic import Arithmetic
from stages.control.awb.image import Image, Neighbors
from stages.control.awb.space import CommonSpace

TINTS, WARMTHS = 32, 64
"""Bins along tint, ``u + v``, and along warmth, ``u - v``. Both axes wrap."""
BINS_PER_STOP = (6, 11)
"""Along tint and along warmth. A bin is about 1.5° either way."""
ORIGIN = (-2.6, -1.7)
"""The tint and warmth of bin (0, 0)."""
CHANNELS = ("pixels", "bright", "flat", "gray", "edges", "strong_edges", "highlights")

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


def histograms(image: Image, logs: Array, space: CommonSpace) -> Array:
    """channels × TINTS × WARMTHS square roots of shares. ``logs`` is the base-2 logarithm of the image."""
    numbers, rgb = image.arithmetic, image.rgb
    one = numbers.one
    edges, excess, contrast = np.zeros((3, *rgb.shape), numbers.dtype)
    count = np.zeros(image.valid.shape, np.int64)
    rings = Neighbors(rgb).ring(), Neighbors(logs).ring(), Neighbors(image.valid).ring()
    for other, other_logs, usable in zip(*rings, strict=True):
        step = (rgb - other) * usable
        excess += step
        edges += np.abs(step)
        contrast += np.abs(logs - other_logs) * usable
        count += usable
    contrast = numbers.share(contrast, count)
    level = numbers.share(contrast.sum(axis=0), 3)
    bright = numbers.share(rgb.sum(axis=0), 3)
    root = numbers.sqrt(bright)
    flat = numbers.divide(root, one + numbers.multiply(14 * level, 14 * level))
    impurity = numbers.divide(np.abs(contrast - level).sum(axis=0) + numbers.number(1 / 64), level)
    impurity = np.minimum(impurity, 16 * one)
    gray = numbers.divide(root, one + numbers.multiply(10 * impurity, 10 * impurity))
    everywhere = np.full_like(bright, one)
    sources = (
        (logs, [everywhere, numbers.multiply(bright, bright), flat, gray]),
        (numbers.log2(edges), [everywhere, numbers.share(edges.sum(axis=0), 24)]),
        (numbers.log2(excess), [numbers.share(excess.sum(axis=0), 24)]),
    )
    counts = np.concatenate([_count(colors, weights, image, space) for colors, weights in sources])
    roots = np.zeros_like(counts)
    filled = counts > 0
    totals = np.repeat(numbers.log2(counts.sum(axis=(1, 2))), np.count_nonzero(filled, axis=(1, 2)))
    roots[filled] = numbers.exp2(numbers.share(numbers.log2(counts[filled]) - totals, 2))
    return roots.astype(numbers.narrow)


def _count(logs: Array, weights: list[Array], image: Image, space: CommonSpace) -> Array:
    numbers = image.arithmetic
    usable = image.valid & (logs.min(axis=0) > -_FAINTEST * numbers.one)
    cells, rests = numbers.split(np.stack(grid_position(*space.chroma_planes(logs), numbers)).reshape(2, -1))
    counts = np.zeros((len(weights), TINTS, WARMTHS), numbers.dtype)
    _spread(cells, rests, (np.stack(weights) * usable).reshape(len(weights), -1), numbers.one, counts)
    return counts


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
