"""From a frame's samples to zone means, marking the zones that are clipped or masked."""

from functools import lru_cache
from typing import Any

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lane_maths import larger
from fixedpoint.vectors import LANES, count_true, like, load, store
from stages.arrays import Array, Codes, Mask
from stages.control.statistics import CLIPPED, COLUMNS, MEAN_BITS, ROWS
from stages.core.layout import MONOCHROME, Layout


@inline
def _mean(total: Any, count: Any, lift: int) -> Any:
    if isinstance(total, (float, np.float32)):
        return total / np.float32(count)
    total = max(total, 0)  # Noise below black can take a mean there.
    # A double divides these exactly, and vectorises.
    return np.int32(np.float64(np.uint32((total << lift) + (count >> 1))) / np.float64(count))


@inline
def _sum_columns(samples: Array, first: int, last: int, zero: Any, sums: Array, x: int, count: int) -> Any:
    """Add up some columns of a band, keeping the rows of the cell apart. Gives each one's largest sample."""
    planes, period, _ = sums.shape
    peak = zero
    for plane in range(planes):
        for row in range(period):
            total = zero
            for y in range(first + row, last, period):
                line = like(load(samples[plane, y], x, count), zero)
                total, peak = total + line, larger(peak, line)
            store(sums[plane, row], x, LANES, total)
    return peak


@inline
def _mark(peak: Any, below: Any, zone_of: Array, peaks: Array, unclipped: Array) -> None:
    """Rule out the zones of clipped columns. Most vectors have none."""
    if count_true(peak > below, LANES):
        store(peaks, 0, LANES, peak)
        for lane in range(min(LANES, len(zone_of))):
            unclipped[zone_of[lane]] &= peaks[lane] <= below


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
    if columns[-1] != narrow * len(totals):
        for zone in range(len(totals)):
            last = np.uint32(columns[zone + 1] - period)
            totals[zone] += line[last] * (last == columns[zone] + narrow)


@kernel
def _average_zones(
    samples: Array,
    top: int,
    rows: Codes,
    edges: Array,
    cells: Array,
    zone_of: Array,
    sites: Codes,
    lift: int,
    below: Any,
    sums: Array,
    peaks: Array,
    means: Array,
    unclipped: Array,
) -> None:
    """``sites`` holds the plane, row and column in the cell of each colour's samples, padded with -1.

    ``edges`` and ``cells`` are by zone across, and ``zone_of`` by column. ``peaks`` is a vector of zeros.
    """
    period, rest = sums.shape[1], len(zone_of) % LANES
    whole, zero = len(zone_of) - rest, load(peaks, 0, LANES)
    for band in range(len(rows) - 1):
        first, last = rows[band] - top, rows[band + 1] - top
        if first < 0 or last > samples.shape[1]:
            continue
        for x in range(0, whole, LANES):
            peak = _sum_columns(samples, first, last, zero, sums, x, LANES)
            _mark(peak, below, zone_of[x:], peaks, unclipped[band])
        if rest:
            peak = _sum_columns(samples, first, last, zero, sums, whole, rest)
            _mark(peak, below, zone_of[whole:], peaks, unclipped[band])
        for color in range(3):
            totals, count = means[color, band], 0
            for zone in range(len(totals)):
                totals[zone] = 0
            for site in sites[color]:
                if site[0] >= 0:
                    _add_across(sums[site[0], site[1], site[2] :], edges, period, totals)
                    count += (last - first) // period
            for zone in range(len(totals)):
                totals[zone] = _mean(totals[zone], np.int32(count * cells[zone]), lift)


class Downsampler:
    """Collects one frame's zone means, strip by strip, from any thread. Zones are whole cells."""

    def __init__(self, layout: Layout, width: int, height: int, bits: int | None) -> None:
        self._excess = max((bits or 0) - MEAN_BITS, 0)
        self._bits = bits - self._excess if bits else MEAN_BITS
        self._size, self._period = (height, width), layout.period
        self.row_edges, self._column_edges = _edges(height, ROWS, layout), _edges(width, COLUMNS, layout)
        widths = np.diff(self._column_edges)
        self._across = (
            self._column_edges.astype(np.uint32),
            (widths // layout.period).astype(np.uint32),
            np.arange(len(widths), dtype=np.uint32).repeat(widths),
        )
        self._sites = _sites(layout)
        # The largest sample that does not count as clipped.
        self._below: Any = np.nextafter(np.float32(CLIPPED), np.float32(0))
        if bits is not None:
            self._below = np.int32(int(CLIPPED * ((1 << self._bits) - 1)) - 1)
        self.unclipped = np.ones((len(self.row_edges) - 1, len(widths)), bool)
        self.means = np.empty((3, *self.unclipped.shape), self._below.dtype)
        """3×rows×columns, clipped zones included: floats, or codes of ``MEAN_BITS``."""

    def add(self, strip: Array, top: int) -> None:
        """Take a strip that starts on one of ``row_edges``, and all the bands that end within it."""
        if strip.dtype == np.int32:
            strip = np.minimum(strip >> self._excess, (1 << self._bits) - 1)
        sums = np.empty((len(strip), self._period, strip.shape[2] + LANES), self.means.dtype)
        scratch, how = (sums, np.zeros(LANES, sums.dtype)), (self._sites, MEAN_BITS - self._bits, self._below)
        _average_zones(
            np.ascontiguousarray(strip),
            top,
            self.row_edges,
            *self._across,
            *how,
            *scratch,
            self.means,
            self.unclipped,
        )

    def unmasked(self, mask: Mask | None) -> Mask:
        """The zones that no part of ``mask`` touches when it is stretched over the frame."""
        if mask is None:
            return np.ones(self.unclipped.shape, bool)
        for edges, size in zip((self.row_edges, self._column_edges), self._size, strict=True):
            scaled = edges * len(mask)
            starts, stops = scaled[:-1] // size, -(-scaled[1:] // size)
            mask = np.stack(
                [mask[start:stop].any(axis=0) for start, stop in zip(starts, stops, strict=True)], axis=1
            )
        return ~mask


@lru_cache(maxsize=8)
def _sites(layout: Layout) -> Codes:
    sites = np.full((3, layout.colors.size, 3), -1)
    for color in range(3):
        found = np.argwhere((layout.colors == color) | (layout.pattern == MONOCHROME))
        sites[color, : len(found)] = found
    return np.ascontiguousarray(sites[:, (sites[..., 0] >= 0).any(axis=0)])


def _edges(pixels: int, zones: int, layout: Layout) -> Codes:
    cells = pixels // layout.period
    zones = min(zones, cells)
    return np.arange(zones + 1) * cells // zones * layout.period
