"""The smoothed image and its derivatives, which grey edge reads."""

import math
from functools import lru_cache

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from stages.arrays import Array, Mask
from stages.control.awb.arithmetic import Arithmetic, shared
from stages.control.awb.image import Image
from stages.control.statistics import COLUMNS, ROWS


@lru_cache
def _gaussian_taps(sigma: float, zones: int, numbers: Arithmetic) -> tuple[int, ...]:
    """From a peak of 256 out to 3σ, with σ scaled to an image of this many zones."""
    variance = numbers.share(numbers.number(sigma**2) * zones, ROWS * COLUMNS)
    steps = np.arange(math.ceil(3 * sigma) + 1)
    steps = steps[(steps == 0) | ((2 * steps - 1) ** 2 * numbers.one <= 36 * variance)]
    bell = numbers.exp2(-numbers.divide(numbers.number(math.log2(math.e) / 2) * steps**2, variance))
    return tuple(numbers.split(256 * bell + numbers.number(0.5))[0].tolist())


def smoothed(image: Image, sigma: float) -> Array:
    """A Gaussian mean over the valid zones alone."""
    taps = _gaussian_taps(sigma, image.valid.size, image.arithmetic)
    reach, (rows, columns) = len(taps) - 1, image.valid.shape
    if not reach:
        return image.rgb
    planes = np.zeros((4, rows + 2 * reach, columns + 2 * reach), image.rgb.dtype)
    planes[:3, reach:-reach, reach:-reach], planes[3, reach:-reach, reach:-reach] = image.rgb, image.valid
    lines, means = np.zeros((2, 4, planes.shape[2]), planes.dtype), np.empty(image.rgb.shape, planes.dtype)
    _blur(planes, np.array(taps[:0:-1] + taps, planes.dtype), lines[0], lines[1], means)
    return means


@kernel
def _blur(planes: Array, taps: Array, down: Array, across: Array, means: Array) -> None:
    """``planes`` are R, G, B and validity, with a border of zeros as wide as the taps reach."""
    assume_distinct_arrays()
    reach, (_, rows, columns) = len(taps) // 2, means.shape
    for y in range(rows):
        for plane in range(4):
            for x in range(down.shape[1]):
                down[plane, x] = across[plane, x] = 0
            for step in range(len(taps)):
                for x in range(down.shape[1]):
                    down[plane, x] += taps[step] * planes[plane, y + step, x]
            for step in range(len(taps)):
                for x in range(columns):
                    across[plane, x] += taps[step] * down[plane, x + step]
        for color in range(3):
            for x in range(columns):
                means[color, y, x] = shared(across[color, x], across[3, x]) * planes[3, y + reach, x + reach]


def squared_derivative(rgb: Array, image: Image, order: int) -> Array:
    """Four times ``fx² + fy²`` or ``fxx² + 4fxy² + fyy²``, not rescaled, where 3×3 zones are valid."""
    squares = np.zeros(rgb.shape, rgb.dtype)
    _differentiate(rgb, image.valid, order, np.empty(rgb.shape[2], bool), squares)
    return squares


@kernel
def _differentiate(rgb: Array, valid: Mask, order: int, usable: Mask, squares: Array) -> None:
    use_widest_vectors()
    assume_distinct_arrays()
    rows, columns = valid.shape
    for y in range(rows - 2):
        for x in range(columns):
            usable[x] = valid[y, x] & valid[y + 1, x] & valid[y + 2, x]
        for color in range(3):
            up, mid, down, out = rgb[color, y], rgb[color, y + 1], rgb[color, y + 2], squares[color, y + 1]
            for x in range(columns - 2):
                if order == 1:
                    across, along = mid[x + 2] - mid[x], down[x + 1] - up[x + 1]
                    square = across * across + along * along
                else:
                    across, along = (
                        mid[x + 2] + mid[x] - 2 * mid[x + 1],
                        down[x + 1] + up[x + 1] - 2 * mid[x + 1],
                    )
                    twist = down[x + 2] + up[x] - down[x] - up[x + 2]
                    square = 4 * (across * across + along * along) + twist * twist
                out[x + 1] = square * (usable[x] & usable[x + 1] & usable[x + 2])
