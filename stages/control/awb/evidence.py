"""Kinds of evidence about the light: colours drawn from the image, each with a weight."""

from typing import NamedTuple

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays
from stages.arrays import Array, Mask
from stages.control.awb.arithmetic import divided, rescaled, shared, sqrt_of
from stages.control.awb.image import Image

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
    pixels = np.empty((4, *valid.shape), numbers.dtype)
    _weigh_pixels(rgb, valid, contrast, one, pixels)

    # White patch, locally: each channel's extreme tends to come from a surface that reflects it alike.
    blocks = np.zeros((6, *np.minimum(valid.shape, _BLOCKS)), numbers.dtype)
    _find_block_maxima(np.concatenate([rgb, (2 * one - rgb) * valid]), blocks)
    near = _window_maxima(blocks, 2)
    floors = 2 * one - near[3:]
    extremes = (near[:3], _window_maxima(blocks[:3], 5), floors * (floors <= one))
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
    assume_distinct_arrays()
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


@kernel
def _weigh_pixels(rgb: Array, valid: Mask, contrast: Array, one: float, weights: Array) -> None:
    """The weights of the first four ``CHANNELS``."""
    assume_distinct_arrays()
    for y in range(valid.shape[0]):
        for x in range(valid.shape[1]):
            red, green, blue = contrast[0, y, x], contrast[1, y, x], contrast[2, y, x]
            level = shared(red + green + blue, 24)
            bright = shared(rgb[0, y, x] + rgb[1, y, x] + rgb[2, y, x], 3)
            root = sqrt_of(bright)
            # Shading moves all of a grey surface's logarithms alike, whatever the light (Yang et al. 2015).
            unevenness = shared(abs(red - 8 * level) + abs(green - 8 * level) + abs(blue - 8 * level), 8)
            impurity = min(divided(unevenness + shared(one, 64), level), 16 * one)
            weights[0, y, x], weights[1, y, x] = valid[y, x] * one, rescaled(bright * bright)
            weights[2, y, x] = divided(root, one + rescaled((14 * level) * (14 * level)))
            weights[3, y, x] = divided(root, one + rescaled((10 * impurity) * (10 * impurity)))


@kernel
def _find_block_maxima(planes: Array, maxima: Array) -> None:
    count, rows, columns = planes.shape
    _, block_rows, block_columns = maxima.shape
    for row in range(block_rows):
        for column in range(block_columns):
            top, bottom = row * rows // block_rows, (row + 1) * rows // block_rows
            left, right = column * columns // block_columns, (column + 1) * columns // block_columns
            for plane in range(count):
                largest = planes[plane, top, left]
                for y in range(top, bottom):
                    for x in range(left, right):
                        largest = max(largest, planes[plane, np.uint64(y), np.uint64(x)])
                maxima[plane, row, column] = largest


def _window_maxima(planes: Array, side: int) -> Array:
    """The largest value in each ``side``×``side`` window, of planes with a border of ``side // 2`` zeros."""
    (count, rows, columns), border = planes.shape, side // 2
    padded = np.zeros((count, rows + 2 * border, columns + 2 * border), planes.dtype)
    padded[:, border:-border, border:-border] = planes
    for _ in range(side - 1):
        padded = np.maximum(padded[:, 1:], padded[:, :-1])
        padded = np.maximum(padded[:, :, 1:], padded[:, :, :-1])
    return padded
