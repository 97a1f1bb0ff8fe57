"""Kinds of evidence about the light: colours drawn from the image, each with a weight."""

from typing import NamedTuple

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from stages.arrays import Array, Mask
from stages.control.awb.arithmetic import divided, rescaled, shared, sqrt_of
from stages.control.awb.image import Image

CHANNELS = ("pixels", "bright", "flat", "gray", "highlights", "near_max", "wide_max", "near_min")
"""The kinds, in the order of ``gather``."""
_BLOCKS, _BORDER = 16, 2


class Evidence(NamedTuple):
    logs: Array
    """3×N base-2 logarithms of colours."""
    weights: Array
    """K×N: a row for each channel that draws on these colours."""


def gather(image: Image, logs: Array) -> list[Evidence]:
    """``logs`` is the base-2 logarithm of the image."""
    numbers, rgb, valid = image.arithmetic, image.rgb, image.valid
    rows, columns = valid.shape
    excess, contrast = np.zeros((2, 3, valid.size), numbers.dtype)
    pixels, logs, valid_pixels = rgb.reshape(3, -1), logs.reshape(3, -1), valid.reshape(-1)
    _compare_neighbors(pixels, logs, valid_pixels, columns, np.empty(valid.size, bool), excess, contrast)
    weights = np.empty((5, valid.size), numbers.dtype)
    _weigh_pixels(pixels, valid_pixels, excess, contrast, numbers.one, weights)

    # White patch, locally: each channel's extreme tends to come from a surface that reflects it alike.
    rows, columns = min(rows, _BLOCKS), min(columns, _BLOCKS)
    blocks = np.zeros((6, rows + 2 * _BORDER, columns + 2 * _BORDER), numbers.dtype)
    near, wide = (
        np.empty((6, rows + 1, columns + 1), numbers.dtype),
        np.empty((3, rows, columns), numbers.dtype),
    )
    _find_extremes(rgb, valid, numbers.one, blocks, near, wide)
    near, alike = numbers.log2(near).reshape(6, -1), np.full((1, near[0].size), numbers.one)
    return [
        Evidence(logs, weights[:4]),
        Evidence(numbers.log2(excess), weights[4:]),
        Evidence(near[:3], alike),
        Evidence(numbers.log2(wide).reshape(3, -1), alike[:, : rows * columns]),
        Evidence(near[3:], alike),
    ]


def gather_ratios(image: Image, logs: Array) -> list[Evidence]:
    """``pixels`` alone, which is all that zones without brightness can give."""
    weights = (image.valid * image.arithmetic.one).astype(image.arithmetic.dtype)
    return [Evidence(np.ascontiguousarray(logs).reshape(3, -1), weights.reshape(1, -1))]


@kernel
def _compare_neighbors(
    rgb: Array, logs: Array, valid: Mask, columns: int, both: Mask, excess: Array, contrast: Array
) -> None:
    """Over each valid pixel's valid neighbours, sum its lead in value and its distance in logarithm.

    The rows lie end to end, so that each direction is one long loop.
    """
    use_widest_vectors()
    assume_distinct_arrays()
    for direction in (0, 1, 2, 3, 5, 6, 7, 8):
        right = direction % 3 - 1
        offset = (direction // 3 - 1) * columns + right
        here, there = np.uint64(max(-offset, 0)), np.uint64(max(offset, 0))
        count = np.uint64(max(len(valid) - abs(offset), 0))
        for n in range(count):
            both[here + n] = valid[here + n] & valid[there + n]
        for end_of_row in range(0 if right < 0 else columns - 1, len(valid) * abs(right), columns):
            both[end_of_row] = False
        for color in range(3):
            for n in range(count):
                excess[color, here + n] += both[here + n] * (rgb[color, here + n] - rgb[color, there + n])
                contrast[color, here + n] += both[here + n] * abs(
                    logs[color, here + n] - logs[color, there + n]
                )


@kernel
def _weigh_pixels(
    rgb: Array, valid: Mask, excess: Array, contrast: Array, one: float, weights: Array
) -> None:
    """The weights of the first five ``CHANNELS``."""
    use_widest_vectors()
    assume_distinct_arrays()
    for n in range(len(valid)):
        red, green, blue = contrast[0, n], contrast[1, n], contrast[2, n]
        level = shared(red + green + blue, 24)
        bright = shared(rgb[0, n] + rgb[1, n] + rgb[2, n], 3)
        root = sqrt_of(bright)
        # Shading moves all of a grey surface's logarithms alike, whatever the light (Yang et al. 2015).
        unevenness = shared(abs(red - 8 * level) + abs(green - 8 * level) + abs(blue - 8 * level), 8)
        impurity = min(divided(unevenness + shared(one, 64), level), 16 * one)
        weights[0, n], weights[1, n] = valid[n] * one, rescaled(bright * bright)
        weights[2, n] = divided(root, one + rescaled((14 * level) * (14 * level)))
        weights[3, n] = divided(root, one + rescaled((10 * impurity) * (10 * impurity)))
        weights[4, n] = shared(excess[0, n] + excess[1, n] + excess[2, n], 24)


@kernel
def _find_extremes(rgb: Array, valid: Mask, one: float, blocks: Array, near: Array, wide: Array) -> None:
    """``near`` gets the maxima and then the minima of 2×2 blocks, and ``wide`` the maxima of 5×5.

    ``blocks`` are zeros, with a border. A minimum is found as the largest distance below two.
    """
    assume_distinct_arrays()
    (rows, columns), (_, block_rows, block_columns) = valid.shape, wide.shape
    for row in range(block_rows):
        for column in range(block_columns):
            top, bottom = row * rows // block_rows, (row + 1) * rows // block_rows
            left, right = (
                np.uint64(column * columns // block_columns),
                np.uint64((column + 1) * columns // block_columns),
            )
            for color in range(3):
                high = low = 0 * one
                for y in range(top, bottom):
                    for x in range(left, right):
                        value = rgb[color, np.uint64(y), x]
                        high, low = max(high, value), max(low, (2 * one - value) * valid[np.uint64(y), x])
                blocks[color, row + _BORDER, column + _BORDER] = high
                blocks[3 + color, row + _BORDER, column + _BORDER] = low
    _take_window_maxima(blocks, 2, near)
    _take_window_maxima(blocks, 5, wide)
    for plane in range(3, 6):
        for row in range(block_rows + 1):
            for column in range(block_columns + 1):
                floor = 2 * one - near[plane, row, column]
                near[plane, row, column] = floor * (floor <= one)


@inline
def _take_window_maxima(blocks: Array, side: int, maxima: Array) -> None:
    first = _BORDER - side // 2
    for plane in range(len(maxima)):
        for row in range(maxima.shape[1]):
            for column in range(maxima.shape[2]):
                peak = 0 * blocks[0, 0, 0]
                for y in range(side):
                    for x in range(side):
                        peak = max(peak, blocks[plane, first + row + y, first + column + x])
                maxima[plane, row, column] = peak
