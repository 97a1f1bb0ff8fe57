"""Kinds of evidence about the light: colours drawn from the image, each with a weight."""

from typing import NamedTuple

import numpy as np

from fixedpoint.jit import kernel
from stages.arrays import Array, Mask
from stages.control.awb.image import Image, Neighbors

CHANNELS = ("pixels", "bright", "flat", "gray", "highlights", "near_max", "wide_max", "near_min")
"""The kinds, in the order of ``gather``."""
_BLOCKS = 16


class Evidence(NamedTuple):
    logs: Array
    """3×N base-2 logarithms of colours."""
    weights: Array
    """K×N: a row for each channel that draws on these colours."""


def gather(image: Image, logs: Array) -> list[Evidence]:
    """``logs`` is the base-2 logarithm of the image."""
    numbers, rgb, valid = image.arithmetic, image.rgb, image.valid
    one = numbers.one
    excess, contrast = np.zeros((2, *rgb.shape), numbers.dtype)
    _compare_neighbors(rgb, logs, valid, excess, contrast)
    level = numbers.share(contrast.sum(axis=0), 24)
    bright = numbers.share(rgb.sum(axis=0), 3)
    root = numbers.sqrt(bright)
    flat = numbers.divide(root, one + numbers.multiply(14 * level, 14 * level))
    # Shading moves all of a grey surface's logarithms alike, whatever the light (Yang et al. 2015).
    unevenness = numbers.share(np.abs(contrast - 8 * level).sum(axis=0), 8)
    impurity = np.minimum(numbers.divide(unevenness + numbers.number(1 / 64), level), 16 * one)
    gray = numbers.divide(root, one + numbers.multiply(10 * impurity, 10 * impurity))
    pixels = np.stack([valid * one, numbers.multiply(bright, bright), flat, gray])

    # White patch, locally: each channel's extreme tends to come from a surface that reflects it alike.
    peaks, depths = _block_maxima(rgb), _block_maxima((2 * one - rgb) * valid)
    floors = 2 * one - _window_maxima(depths, 2)
    extremes = (_window_maxima(peaks, 2), _window_maxima(peaks, 5), floors * (floors <= one))
    sources = [
        (logs, pixels),
        (numbers.log2(excess), numbers.share(excess.sum(axis=0, keepdims=True), 24)),
        *((numbers.log2(colors), np.full_like(colors[:1], one)) for colors in extremes),
    ]
    return [
        Evidence(*(np.ascontiguousarray(each).reshape(len(each), -1) for each in pair)) for pair in sources
    ]


def gather_ratios(image: Image, logs: Array) -> list[Evidence]:
    """``pixels`` alone, which is all that zones without brightness can give."""
    weights = (image.valid * image.arithmetic.one).astype(image.arithmetic.dtype)
    return [Evidence(np.ascontiguousarray(logs).reshape(3, -1), weights.reshape(1, -1))]


@kernel
def _compare_neighbors(rgb: Array, logs: Array, valid: Mask, excess: Array, contrast: Array) -> None:
    """Over each valid pixel's valid neighbours, sum its lead in value and its distance in logarithm."""
    rows, columns = valid.shape
    for y in range(rows):
        for other_y in range(max(y - 1, 0), min(y + 2, rows)):
            for right in (-1, 0, 1):
                here, there = max(-right, 0), max(right, 0)
                for color in range(3):
                    for step in range(columns - abs(right)):
                        x, other_x = np.uint64(here + step), np.uint64(there + step)
                        both = valid[y, x] & valid[other_y, other_x]
                        excess[color, y, x] += both * (rgb[color, y, x] - rgb[color, other_y, other_x])
                        contrast[color, y, x] += both * abs(logs[color, y, x] - logs[color, other_y, other_x])


def _block_maxima(planes: Array) -> Array:
    """The largest value in each of at most 16×16 blocks."""
    for _ in range(2):
        size = planes.shape[1]
        edges = np.arange(min(size, _BLOCKS) + 1) * size // min(size, _BLOCKS)
        # A narrower block takes its last row twice.
        members = np.minimum(edges[:-1] + np.arange(-(-size // _BLOCKS))[:, None], edges[1:] - 1)
        planes = planes[:, members].max(axis=1).swapaxes(1, 2)
    return planes


def _window_maxima(planes: Array, side: int) -> Array:
    """The largest value in each ``side``×``side`` window, of planes with a border of ``side // 2`` zeros."""
    padded = Neighbors(planes, side // 2).padded
    for _ in range(side - 1):
        padded = np.maximum(padded[:, 1:], padded[:, :-1])
        padded = np.maximum(padded[:, :, 1:], padded[:, :, :-1])
    return padded
