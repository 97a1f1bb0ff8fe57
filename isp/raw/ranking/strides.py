"""The length of a row: the distance at which a file's bytes rise and fall as they did before."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from isp.raw.packing import Bytes
from stages.arrays import Array

_SAMPLED_BYTES = 3 << 18
_LONGEST_CHUNK = 1 << 18
_FEWEST_ROWS = 16
_FEWEST_CELLS = 16
# Slopes over a short and a long run, in cells: the first places edges, and the second outlasts noise.
_RUNS = (2, 6)
_STEEPEST = 16
_FLANK = 14
_ROWS_COMPARED = 4
# Rows of other colours match at least this well, as a share of the match between rows of the same.
_NEIGHBOR_SHARE = 0.5
# Slanted texture moves a peak by a few pixels, so strides that drivers would choose are favoured.
_FILLS_FILE, _ALIGNED, _PANORAMIC = 1.3, 1.15, 0.6
_MOST_STRIDES = 4


@dataclass(frozen=True)
class Stride:
    length: int
    support: float
    """How far the match between rows stands above chance, in standard deviations, times the favours."""


def likely_strides(data: Bytes, cell_pixels: int, cell_bytes: int) -> list[Stride]:
    """The likeliest strides first, if a row repeats its colours and its packing after one cell."""
    size = min(len(data), _LONGEST_CHUNK, 1 << (48 * math.isqrt(len(data))).bit_length())
    strides = np.arange(_FEWEST_CELLS * cell_bytes, min(len(data) // _FEWEST_ROWS, size // 8) + 1)
    if len(strides) < _FEWEST_CELLS:
        return []
    same = _match(data, cell_bytes, size)
    # In the next row, green lies one pixel to either side.
    beside = [np.minimum(np.roll(same, shift), np.roll(same, -shift)) for shift in {1, cell_bytes // 2}]
    other = np.max([same, *beside], axis=0)
    matches = [(other if rows % 2 else same)[rows * strides] for rows in range(1, _ROWS_COMPARED + 1)]
    scores = np.mean(matches, axis=0)
    scores *= np.where(len(data) % strides == 0, _FILLS_FILE, 1)
    scores *= np.where(strides % 4 == 0, _ALIGNED, 1) * np.where(strides % cell_bytes == 0, _ALIGNED, 1)
    scores *= np.where(strides * cell_pixels / cell_bytes > 3 * len(data) / strides, _PANORAMIC, 1)
    found: dict[int, Stride] = {}
    for index in np.argsort(-scores)[: 2 * _MOST_STRIDES]:
        stride = _one_row(int(strides[index]), int(strides[0]), same, other)
        if scores[index] > 0:
            found.setdefault(stride, Stride(stride, float(scores[index])))
    return list(found.values())[:_MOST_STRIDES]


def _one_row(distance: int, shortest: int, same: Array, other: Array) -> int:
    """The stride, if ``distance`` spans several rows, which in a plain scene match as well as one."""
    for rows in (6, 4, 3, 2):
        step, rest = divmod(distance, rows)
        if not rest and step >= shortest:
            between = other[step : 2 * distance : step]
            if (
                between.min() > _NEIGHBOR_SHARE * same[2 * distance]
                and np.median(between[::rows]) > _NEIGHBOR_SHARE * same[distance]
            ):
                return step
    return distance


def _slopes(chunk: Array, cell_bytes: int) -> Iterator[Array]:
    """Slopes in units of the local noise, or low bytes, which are mostly noise, would drown the high ones."""
    noise = np.abs(chunk[cell_bytes:] - chunk[:-cell_bytes])
    for cells in (1, 2, 4, 8):
        noise = (noise[cells * cell_bytes :] + noise[: -cells * cell_bytes]) / 2
    for run in _RUNS:
        start = (8 - run // 2) * cell_bytes
        slopes = (chunk[start + run * cell_bytes :][: len(noise)] - chunk[start:][: len(noise)]) / (
            noise + 0.25
        )
        yield np.clip(slopes * np.abs(slopes), -_STEEPEST, _STEEPEST)


def _match(data: Bytes, cell_bytes: int, size: int) -> Array:
    """For each distance, how much better the bytes' slopes agree there than a few pixels to either side."""
    starts = np.linspace(0, len(data) - size, -(-min(len(data), _SAMPLED_BYTES) // size) + 2).astype(int)[
        1:-1
    ]
    padded = 1 << (size - 1).bit_length()
    power, energy = np.zeros(padded // 2 + 1), 1.0
    for start in starts:
        for slopes in _slopes(data[start : start + size].astype(np.float32), cell_bytes):
            power += np.abs(np.fft.rfft(slopes, padded)) ** 2
            energy += float(np.square(slopes).sum())
    agreement = np.fft.irfft(power) / energy
    flank = _FLANK * cell_bytes
    match = agreement - (np.roll(agreement, flank) + np.roll(agreement, -flank)) / 2
    match[: flank + (max(_RUNS) + 1) * cell_bytes] = 0
    chance = max(1.48 * float(np.median(np.abs(match))), (len(starts) * size) ** -0.5 / 2)
    in_deviations: Array = match / chance
    return in_deviations
