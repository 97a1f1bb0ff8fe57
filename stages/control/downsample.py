"""From a frame's samples to zone means, marking the zones that are clipped or masked."""

from typing import Any

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.maths import divide
from stages.arrays import Array, Codes, Mask
from stages.control.statistics import CLIPPED, COLUMNS, ROWS
from stages.pixel.layout import MONOCHROME, Layout

MEAN_BITS = 16


@inline
def _mean(total: Any, count: int, lift: int) -> Any:
    if isinstance(total, (float, np.float32)):
        return total / np.float32(count)
    return divide(total << lift, count)


@kernel
def _sum_columns(samples: Array, edges: Codes, sums: Array, peaks: Array) -> None:
    """Add up each band of rows, keeping the rows of the cell apart, and note each column's largest sample."""
    bands, planes, period, width = sums.shape
    for band in range(bands):
        peak = peaks[band]
        for plane in range(planes):
            for y in range(edges[band], edges[band + 1]):
                line, total = samples[plane, y], sums[band, plane, y % period]
                for x in range(width):
                    total[x] += line[x]
                    peak[x] = line[x] if line[x] > peak[x] else peak[x]


@kernel
def _average_zones(
    sums: Array,
    peaks: Array,
    rows: Codes,
    columns: Codes,
    sites: Codes,
    lift: int,
    means: Array,
    brightest: Array,
) -> None:
    """``sites`` holds the plane, row and column in the cell of each colour's samples, padded with -1."""
    period = sums.shape[2]
    for band in range(len(sums)):
        cell_rows, peak = (rows[band + 1] - rows[band]) // period, peaks[band]
        for zone in range(len(columns) - 1):
            left, right = np.uint32(columns[zone]), np.uint32(columns[zone + 1])
            top = peak[left]
            for x in range(left, right):
                top = peak[x] if peak[x] > top else top
            brightest[band, zone] = top
            for color in range(3):
                total, count = sums[0, 0, 0, 0] - sums[0, 0, 0, 0], 0
                for site in range(sites.shape[1]):
                    if sites[color, site, 0] >= 0:
                        line = sums[band, sites[color, site, 0], sites[color, site, 1]]
                        column = np.uint64(left + sites[color, site, 2])
                        while column < right:
                            total += line[column]
                            count += cell_rows
                            column += np.uint64(period)
                means[band, color, zone] = _mean(total, count, lift)


class Downsampler:
    """Collects one frame's zone means, strip by strip, from any thread. Zones are whole cells."""

    def __init__(self, layout: Layout, width: int, height: int, bits: int | None) -> None:
        self._layout, self._bits = layout, bits
        self.row_edges, self._column_edges = _edges(height, ROWS, layout), _edges(width, COLUMNS, layout)
        self._size = height, width
        rows, columns = len(self.row_edges) - 1, len(self._column_edges) - 1
        self._means = np.empty((rows, 3, columns), np.float32 if bits is None else np.int32)
        self._brightest = np.empty((rows, columns), np.float32 if bits is None else np.uint16)
        self._sites = np.full((3, layout.colors.size, 3), -1)
        for color in range(3):
            found = np.argwhere((layout.colors == color) | (layout.pattern == MONOCHROME))
            self._sites[color, : len(found)] = found
        self._sites = np.ascontiguousarray(self._sites[:, (self._sites[..., 0] >= 0).any(axis=0)])

    def add(self, strip: Array, top: int) -> None:
        """Take a strip that starts on one of ``row_edges``, and all the bands that end within it."""
        planes, rows, width = strip.shape
        first, last = self.row_edges.searchsorted((top, top + rows), side="right") - 1
        edges = self.row_edges[first : last + 1] - top
        sums = np.zeros((last - first, planes, self._layout.period, width), self._means.dtype)
        peaks = np.zeros((last - first, width), strip.dtype)
        _sum_columns(strip, edges, sums, peaks)
        lift = MEAN_BITS - (self._bits or MEAN_BITS)
        outputs = self._means[first:], self._brightest[first:]
        _average_zones(sums, peaks, edges, self._column_edges, self._sites, lift, *outputs)

    @property
    def means(self) -> Array:
        """3×rows×columns, clipped zones included: floats, or codes of ``MEAN_BITS``."""
        return self._means.swapaxes(0, 1)

    @property
    def unclipped(self) -> Mask:
        return self._brightest < (CLIPPED if self._bits is None else int(CLIPPED * ((1 << self._bits) - 1)))

    def unmasked(self, mask: Mask | None) -> Mask:
        """The zones that no part of ``mask`` touches when it is stretched over the frame."""
        if mask is None:
            return np.ones(self._brightest.shape, bool)
        for edges, size in zip((self.row_edges, self._column_edges), self._size, strict=True):
            starts, stops = edges[:-1] * len(mask) // size, -(-edges[1:] * len(mask) // size)
            mask = np.stack(
                [mask[start:stop].any(axis=0) for start, stop in zip(starts, stops, strict=True)], axis=1
            )
        return ~mask


def _edges(pixels: int, zones: int, layout: Layout) -> Codes:
    cells = pixels // layout.period
    zones = min(zones, cells)
    return np.arange(zones + 1) * cells // zones * layout.period
