"""A DNG's stored samples made linear, and their black and white levels (specification, chapter 5)."""

import numpy as np

from isp.frame import MAX_CODE
from isp.raw.dng_codecs import FULL_SCALE, stated_white
from isp.raw.limits import DAMAGED
from isp.raw.tags import Tag
from isp.raw.tiff import Directory
from stages.arrays import Array, Floats
from stages.core.layout import Layout

_BLOCK_ROWS = 256


def linear_samples(samples: Array, image: Directory) -> tuple[Array, float]:
    """Stored samples as ``uint16``, and the factor that scaled floats and wider integers into that range."""
    table = image.numbers(Tag.LinearizationTable)[: FULL_SCALE + 1]
    if table.size and samples.dtype.kind == "u":
        return np.clip(table, 0, FULL_SCALE).astype(np.uint16)[np.minimum(samples, table.size - 1)], 1.0
    if samples.dtype == np.uint16:
        return samples, 1.0
    scale = FULL_SCALE / max(float(stated_white(image).max()), 1e-9)
    with np.errstate(all="ignore"):
        scaled = np.nan_to_num(np.multiply(samples, scale, dtype=np.float32), copy=False)
    return np.rint(np.clip(scaled, 0, FULL_SCALE, out=scaled), out=scaled).astype(np.uint16), scale


def white_levels(image: Directory, active: Array, scale: float) -> Floats:
    """One level for each plane."""
    return np.resize(np.minimum(stated_white(image) * scale, _top_code(active)), active.shape[2])


def _top_code(samples: Array) -> int:
    return FULL_SCALE if samples.dtype == np.uint16 else MAX_CODE


def black_levels(image: Directory, active: Array, layout: Layout, scale: float) -> Floats:
    """Levels by row, column and plane of the colour cell, counted from the active area's corner.

    What does not repeat with the cell is taken out of ``active`` here, in place.
    """
    rows, columns = image.integers(Tag.BlackLevelRepeatDim, (1, 1))
    height, width, planes = active.shape
    stated = image.numbers(Tag.BlackLevel) * scale
    if stated.size == 0 or stated.min() == stated.max():
        stated, rows, columns = np.full(planes, stated[0] if stated.size else 0.0), 1, 1
    if min(rows, columns) < 1 or stated.size != rows * columns * planes:
        raise ValueError(f"BlackLevel has {stated.size} values for a {columns}×{rows} pattern. {DAMAGED}")
    repeating = stated.reshape(rows, columns, planes)
    by_row, by_column = (
        values * scale if (values := image.numbers(tag)).size == count else np.zeros(count)
        for tag, count in ((Tag.BlackLevelDeltaV, height), (Tag.BlackLevelDeltaH, width))
    )
    period, shift = layout.period, by_row.mean() + by_column.mean()
    if period % rows == 0 and period % columns == 0 and np.ptp(by_row) == np.ptp(by_column) == 0:
        cell = np.tile(repeating, (period // rows, period // columns, 1))
        return np.asarray(np.maximum(cell + shift, 0))
    level = max(repeating.mean() + shift, 0)
    for top in range(0, height, _BLOCK_ROWS):
        block, lines = active[top : top + _BLOCK_ROWS], np.arange(top, min(top + _BLOCK_ROWS, height))
        black = repeating[np.ix_(lines % rows, np.arange(width) % columns)]
        black += by_row[lines, None, None] + by_column[:, None]
        block[:] = np.clip(np.rint(block - black + level), 0, _top_code(active))
    return np.full((period, period, planes), level)


def normalize(active: Array, black: Floats, white: Floats) -> None:
    """Stretch black to 0 and white to 65535 in place, which is the range that opcodes work in."""
    codes, period = np.arange(FULL_SCALE + 1), len(black)
    for (row, column, plane), level in np.ndenumerate(black):
        stretched = (codes - level) * (FULL_SCALE / max(float(white[plane] - level), 1))
        site = active[row::period, column::period, plane]
        site[:] = np.rint(np.clip(stretched, 0, FULL_SCALE)).astype(np.uint16)[site]
