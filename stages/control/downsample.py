"""From a frame's samples to zone means, marking the zones that are clipped or masked."""

from typing import Any

import numpy as np

from fixedpoint.jit import inline, kernel
from stages.arrays import Array, Codes, Mask
from stages.control.statistics import CLIPPED, COLUMNS, MEAN_BITS, ROWS
from stages.core.layout import MONOCHROME, Layout


@inline
def _mean(total: Any, count: Any, lift: int) -> Any:
    if isinstance(total, (float, np.float32)):
        return total / np.float32(count)
    total = max(total, 0)  # Noise below black can take a mean there.
    # A 16-bit mean keeps this within 32 bits, where division is several times as fast.
    return np.uint32((total << lift) + (count >> 1)) // np.uint32(count)


@inline
def _sum_columns(samples: Array, first: int, last: int, sums: Array, peaks: Array) -> None:
    """Add up one band of rows, keeping the rows of the cell apart, and note each column's largest sample."""
    planes, period, width = sums.shape
    for x in range(width):
        peaks[x] = 0
    for plane in range(planes):
        for y in range(period):
            for x in range(width):
                sums[plane, y, x] = 0
        for y in range(first, last):
            line, total = samples[plane, y], sums[plane, y % period]
            for x in range(width):
                total[x] += line[x]
                peaks[x] = line[x] if line[x] > peaks[x] else peaks[x]


@inline
def _add_across(line: Array, columns: Array, period: int, totals: Array) -> None:
    """Add every ``period``-th value to its zone. Zones differ by one cell at most, and the first is narrow.

    With the zones in the inner loop, no branch depends on a zone's width.
    """
    narrow = columns[1]
    for offset in range(0, narrow, period):
        shifted = line[offset:]
        for zone in range(len(totals)):
            totals[zone] += shifted[columns[zone]]
    for zone in range(len(totals)):
        last = np.uint32(columns[zone + 1] - period)
        totals[zone] += line[last] * (last == columns[zone] + narrow)


@kernel
def _average_zones(
    samples: Array,
    rows: Codes,
    columns: Array,
    sites: Codes,
    lift: int,
    sums: Array,
    peaks: Array,
    means: Array,
    brightest: Array,
) -> None:
    """``sites`` holds the plane, row and column in the cell of each colour's samples, padded with -1."""
    period, zones = sums.shape[1], len(columns) - 1
    for band in range(len(rows) - 1):
        _sum_columns(samples, rows[band], rows[band + 1], sums, peaks)
        top = brightest[band]
        for zone in range(zones):
            top[zone] = 0
        for offset in range(columns[1]):
            shifted = peaks[offset:]
            for zone in range(zones):
                top[zone] = max(top[zone], shifted[columns[zone]])
        for offset in range(period):
            for zone in range(zones):
                top[zone] = max(top[zone], peaks[np.uint32(columns[zone + 1] - 1 - offset)])
        for color in range(3):
            totals, count = means[band, color], 0
            for zone in range(zones):
                totals[zone] = 0
            for site in sites[color]:
                if site[0] >= 0:
                    _add_across(sums[site[0], site[1], site[2] :], columns, period, totals)
                    count += (rows[band + 1] - rows[band]) // period
            for zone in range(zones):
                cells = np.uint32(columns[zone + 1] - columns[zone]) // np.uint32(period)
                totals[zone] = _mean(totals[zone], count * cells, lift)


class Downsampler:
    """Collects one frame's zone means, strip by strip, from any thread. Zones are whole cells."""

    def __init__(self, layout: Layout, width: int, height: int, bits: int | None) -> None:
        self._excess = max((bits or 0) - MEAN_BITS, 0)
        self._layout, self._bits = layout, bits and bits - self._excess
        self.row_edges = _edges(height, ROWS, layout)
        self._column_edges = _edges(width, COLUMNS, layout).astype(np.uint32)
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
        if strip.dtype == np.int32:
            strip = np.minimum(strip >> self._excess, (1 << (self._bits or MEAN_BITS)) - 1)
        planes, rows, width = strip.shape
        first, last = self.row_edges.searchsorted((top, top + rows), side="right") - 1
        edges = self.row_edges[first : last + 1] - top
        sums = np.empty((planes, self._layout.period, width), self._means.dtype)
        scratch, lift = (sums, np.empty(width, strip.dtype)), MEAN_BITS - (self._bits or MEAN_BITS)
        outputs = self._means[first:], self._brightest[first:]
        _average_zones(strip, edges, self._column_edges, self._sites, lift, *scratch, *outputs)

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
        all_edges: list[Array] = [self.row_edges, self._column_edges]
        for edges, size in zip(all_edges, self._size, strict=True):
            scaled = edges.astype(np.int64) * len(mask)
            starts, stops = scaled[:-1] // size, -(-scaled[1:] // size)
            mask = np.stack(
                [mask[start:stop].any(axis=0) for start, stop in zip(starts, stops, strict=True)], axis=1
            )
        return ~mask


def _edges(pixels: int, zones: int, layout: Layout) -> Codes:
    cells = pixels // layout.period
    zones = min(zones, cells)
    return np.arange(zones + 1) * cells // zones * layout.period
