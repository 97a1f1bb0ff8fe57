"""A DNG's samples, decoded and linearised, and their black and white levels (specification, chapter 5)."""

from contextlib import suppress

import numpy as np

from isp.raw.array_files import check_tiff_image, decode_tiff
from isp.raw.limits import DAMAGED
from isp.raw.tags import Tag
from isp.raw.tiff import Directory
from stages.arrays import Array, Floats
from stages.core.layout import Layout

FULL_SCALE = 65535
_UNCOMPRESSED, _LOSSLESS_JPEG = 1, 7
# Those two, Deflate, lossy JPEG and JPEG XL.
_DECODABLE = (_UNCOMPRESSED, _LOSSLESS_JPEG, 8, 34892, 52546)
_CODEC_NAMES = {9: "GoPro's VC-5"}
_FLOAT = 3
_BLOCK_ROWS = 256


def linear_samples(image: Directory, source: str) -> tuple[Array, float]:
    """The whole stored image as H×W×planes ``uint16``, and the factor that scaled floats into that range."""
    shape, codec = check_tiff_image(image), image.integer(Tag.Compression, _UNCOMPRESSED)
    if codec not in _DECODABLE:
        raise ValueError(
            f"its pixels are compressed with {_CODEC_NAMES.get(codec, f'TIFF codec {codec}')}, which is not "
            "supported. Convert it to a lossless DNG, as with Adobe DNG Converter."
        )
    interleaves = (image.integer(Tag.RowInterleaveFactor, 1), image.integer(Tag.ColumnInterleaveFactor, 1))
    if codec == _LOSSLESS_JPEG and interleaves == (1, 1):
        from isp.raw.libraw import UnsupportedError, unpacked

        # LibRaw applies the linearisation table itself. It refuses very small frames.
        with suppress(UnsupportedError), unpacked(image.tiff.stream, source) as raw:
            if raw.raw_image.shape[:2] == shape[:2]:
                return np.atleast_3d(raw.raw_image)[..., : 3 if shape[2:] else 1].copy(), 1.0
    samples = np.atleast_3d(decode_tiff(image))
    for axis, factor in enumerate(interleaves):
        if factor > 1:
            # The file holds every factor-th line from the first, then those from the second, and so on.
            stored_order = np.argsort(np.arange(shape[axis]) % factor, kind="stable")
            samples = samples.take(np.argsort(stored_order), axis)
    if samples.dtype.kind == "f" or samples.dtype.itemsize > 2:
        scale = FULL_SCALE / max(float(_stated_white(image).max()), 1e-9)
        with np.errstate(all="ignore"):
            scaled = np.nan_to_num(np.multiply(samples, scale, dtype=np.float32), copy=False)
        return np.rint(np.clip(scaled, 0, FULL_SCALE, out=scaled), out=scaled).astype(np.uint16), scale
    if samples.dtype.kind != "u":
        raise ValueError(f"its samples are of type {samples.dtype}, which DNG does not allow. {DAMAGED}")
    table = image.numbers(Tag.LinearizationTable)[: FULL_SCALE + 1]
    if table.size:
        whole_table = np.pad(np.clip(table, 0, FULL_SCALE), (0, FULL_SCALE + 1 - table.size), "edge")
        return whole_table.astype(np.uint16)[samples], 1.0
    return np.require(samples, np.uint16, "W"), 1.0


def _stated_white(image: Directory) -> Floats:
    stated = image.numbers(Tag.WhiteLevel)
    if stated.size:
        return stated
    bits = min(image.integer(Tag.BitsPerSample, 16), 32)
    return np.array([1.0 if image.integer(Tag.SampleFormat) == _FLOAT else 2.0**bits - 1])


def white_levels(image: Directory, planes: int, scale: float) -> Floats:
    """One level for each plane."""
    return np.resize(np.minimum(_stated_white(image) * scale, FULL_SCALE), planes)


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
        block[:] = np.clip(np.rint(block - black + level), 0, FULL_SCALE)
    return np.full((period, period, planes), level)


def normalize(active: Array, black: Floats, white: Floats) -> None:
    """Stretch black to 0 and white to 65535 in place, which is the range that opcodes work in."""
    codes, period = np.arange(FULL_SCALE + 1), len(black)
    for (row, column, plane), level in np.ndenumerate(black):
        stretched = (codes - level) * (FULL_SCALE / max(float(white[plane] - level), 1))
        site = active[row::period, column::period, plane]
        site[:] = np.rint(np.clip(stretched, 0, FULL_SCALE)).astype(np.uint16)[site]
