"""What a sparse sample of a mosaic says about its black level and its colour filters."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from stages.arrays import Array
from stages.core.layout import BAYER_ORDERS, MONOCHROME

_BLOCK_SIDE = 8
FEWEST_DARK = 3
"""The blocks that `darkest` averages, unless there are thousands."""
# Shares of the white level: a floor below the first is no pedestal, and none lies above the second.
LOWEST_PEDESTAL, HIGHEST_PEDESTAL = 0.01, 0.26
# How much better one diagonal's pixels must agree than the other's, to be the greens.
_CLEAR_DIAGONAL = 1.5


def sampled_blocks(mosaic: Array, period: int, count: int, side: int = _BLOCK_SIDE) -> Array:
    """About ``count`` blocks from all over a frame: by block, position in the cell, and cell of the block."""
    planes = np.atleast_3d(mosaic)
    cells = max(min(side // max(period, 2), *(each // period for each in planes.shape[:2])), 1)
    span = cells * period

    y, x = (_starts(length, period, span, math.isqrt(count)) for length in planes.shape[:2])
    corners = (len(planes) - span + 1, planes.shape[1] - span + 1)
    windows = as_strided(planes, (*corners, span, span, planes.shape[2]), planes.strides[:2] + planes.strides)
    grid = windows[y[:, None], x].reshape(-1, cells, period, cells, period, planes.shape[2])
    # With the blocks next to each other in memory, every sum runs along long rows.
    by_cell = grid.transpose(1, 3, 5, 2, 4, 0).astype(np.float32, order="C")
    return by_cell.reshape(cells**2, planes.shape[2] * period**2, -1).T


@lru_cache(maxsize=8)
def _starts(length: int, period: int, span: int, count: int) -> Array:
    return period * np.linspace(0, (length - span) // period, min(count, length // span)).astype(int)


def _block_means(blocks: Array) -> Array:
    return blocks[..., 0] if blocks.shape[2] == 1 else blocks.mean(axis=2)


def darkest(blocks: Array) -> Array:
    """Each position's mean over the darkest blocks, leaving out blanked ones."""
    means = _block_means(blocks)
    lit = means[means.max(axis=1) > 0]
    if not len(lit):
        return np.zeros(means.shape[1])
    floors: Array = lit[np.argsort(lit.sum(axis=1))[: max(len(lit) // 500, FEWEST_DARK)]].mean(axis=0)
    return floors


def usual_black(floor: float, white: float) -> int:
    """The black level that a frame's darkest parts suggest. Most sensors have a power of two, or none."""
    if floor < LOWEST_PEDESTAL * white:
        return 0
    power = 1 << int(math.log2(max(1.07 * floor, 1)))
    return power if floor < 1.3 * power or floor > HIGHEST_PEDESTAL * white else round(floor)


def likely_black(mosaic: Array, period: int, white: float) -> int:
    """The black level, from the darkest parts of a frame. It is too high if nothing in the scene is dark."""
    blocks = sampled_blocks(mosaic, period, 16384)
    floor = float(darkest(blocks).min())
    if floor < LOWEST_PEDESTAL * white:
        # A border or a caption may lie below the pedestal, which then shows as a plateau just above them.
        means = blocks.mean(axis=2).min(axis=1)
        low, higher = np.percentile(means[means >= min(means.max(), 1)], [2, 5])
        floor = float(low) if higher < 1.2 * low else floor
    # A frame without shadows says nothing, and a sixteenth of the range is the most usual.
    return usual_black(floor, white) if floor < HIGHEST_PEDESTAL * white else round((white + 1) / 16)


def green_diagonal(blocks: Array, clearly: float = _CLEAR_DIAGONAL) -> int | None:
    """0 if a Bayer cell's first pixel is green, 1 if its second is, and None if neither is clear."""
    means = np.sqrt(_block_means(blocks))
    first, second = np.abs(means[:, :2] - means[:, :1:-1]).sum(axis=0).tolist()
    if max(first, second) <= clearly * min(first, second):
        return None
    return int(second < first)


def likely_patterns(mosaic: Array, black: float, white: float) -> list[str]:
    """The filter orders that fit a mosaic, the likeliest first."""
    blocks = sampled_blocks(mosaic, 2, 4096)
    if _is_tinted(blocks):
        return _bayer_orders(blocks, black, white)
    if min(mosaic.shape) >= 16:
        quads = sampled_blocks(mosaic, 4, 4096, side=16)
        binned = quads.reshape(len(quads), 2, 2, 2, 2, -1).mean(axis=(2, 4)).reshape(len(quads), 4, -1)
        if _is_tinted(binned) and green_diagonal(binned) is not None:
            orders = _bayer_orders(binned, black, white)
            return [(2 * a + 2 * b) * 2 + (2 * c + 2 * d) * 2 for a, b, c, d in map(list, orders)]
    return [MONOCHROME, *BAYER_ORDERS]


def _is_tinted(blocks: Array) -> bool:
    """Whether the cell's positions differ throughout the frame, by more than the scene's detail explains."""
    means = np.sqrt(blocks.mean(axis=2))
    checker = means[:, 0] + means[:, 3] - means[:, 1] - means[:, 2]
    both = np.stack([checker, means[:, 0] - means[:, 3], means[:, 1] - means[:, 2]])
    steady = np.abs(both.mean(axis=1)) > 0.25 * both.std(axis=1) + 0.002 * means.mean()
    return bool(steady.any()) or green_diagonal(blocks) is not None


def _bayer_orders(blocks: Array, black: float, white: float) -> list[str]:
    signal = np.maximum(blocks.mean(axis=2) - black, 0) + 0.003 * white
    diagonal = green_diagonal(blocks)
    total = signal.sum(axis=0)
    brighter = int(total[1] + total[2] >= total[0] + total[3])
    second_is_green = brighter if diagonal is None else diagonal
    orders, (a, b) = (["RGGB", "BGGR"], (0, 3)) if second_is_green else (["GRBG", "GBRG"], (1, 2))
    green = np.log(signal.sum(axis=1) - signal[:, a] - signal[:, b])
    red, blue = np.log(signal[:, a]) - green, np.log(signal[:, b]) - green
    # Vivid things are more often red or yellow than blue, foliage is yellowish, and the sky is bright.
    vivid = np.mean(_standard(red) ** 3 - _standard(blue) ** 3)
    if vivid < 2 * np.mean(_standard(red - blue) * (_standard(red + blue) + _standard(green))):
        orders.reverse()
    return orders + [each for each in BAYER_ORDERS if each not in orders and diagonal is None]


def _standard(values: Array) -> Array:
    scores: Array = (values - values.mean()) / (values.std() + 1e-6)
    return scores
