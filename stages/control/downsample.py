"""From a frame's samples to zone means, marking the zones that are clipped or masked."""

from typing import Any

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lane_maths import larger
from fixedpoint.lanes import assume_distinct_arrays
from fixedpoint.vectors import LANES, count_true, like, load, load_pairs, store
from stages.arrays import Array, Mask, aligned_rows
from stages.control.statistics import CLIPPED, MEAN_BITS
from stages.control.zone_grid import ZoneGrid, zone_grid
from stages.core.layout import Layout
from stages.core.scaling import Scaling, scaled

_FLOAT_BELOW = np.nextafter(np.float32(CLIPPED), np.float32(0))


@inline
def _mean(total: Any, count: Any, lift: int) -> Any:
    if isinstance(total, (float, np.float32)):
        return total / np.float32(count)
    total = max(total, 0)  # Noise below black can take a mean there.
    # A double divides these exactly, and vectorises.
    return np.int32(np.float64(np.uint32((total << lift) + (count >> 1))) / np.float64(count))


@inline
def _phase(x: int, tile: int) -> int:
    return 0 if tile == LANES else x % tile  # A division for each vector would cost more than the rest.


@inline
def _sum_columns(
    band: Array, scaling: Any, plane: int, row: int, period: int, zero: Any, x: int, count: int
) -> tuple[Any, Any]:
    """The sum and the largest of some columns, over the band's rows that are this ``row`` of a cell."""
    total = peak = zero
    for y in range(row, len(band), period):
        samples = load(band[y], x, count)
        line = like(samples, zero)
        if scaling is not None:
            terms, phase = scaling.terms[plane, row], _phase(x, scaling.terms.shape[4])
            line = like(scaled(samples, terms, scaling.rules, phase, None, count), zero)
        total, peak = total + line, larger(peak, line)
    return total, peak


@inline
def _mark(peak: Any, below: Any, zone_of: Array, x: int, peaks: Array, unclipped: Array) -> None:
    """Rule out the zones of clipped columns. Most vectors have none."""
    if count_true(peak > below, LANES):
        store(peaks, 0, LANES, peak)
        for lane in range(min(LANES, len(zone_of) - x)):
            unclipped[zone_of[x + lane]] &= peaks[lane] <= below


@inline
def _pick(line: Array, period: int, picked: Array, count: int) -> None:
    if period == 2:
        for cell in range(0, count, LANES):
            store(picked, cell, LANES, load_pairs(line, 2 * cell, 2 * LANES)[0])
    else:
        for cell in range(count):
            picked[cell] = line[np.uint64(cell * period)]


@inline
def _add_across(picked: Array, grid: ZoneGrid, is_first: bool, zero: Any, totals: Array) -> None:
    """To each cell's total, add the cells of a zone that would start there.

    Most of these totals are never read, but that is quicker than finding each zone's cells one by one.
    """
    narrow = int(np.int64(grid.cells[0]))
    for cell in range(0, len(grid.is_wide), LANES):
        total = zero if is_first else load(totals, cell, LANES)
        for offset in range(narrow):
            total = total + load(picked, cell + offset, LANES)
        last = load(picked, cell + narrow, LANES) * like(load(grid.is_wide, cell, LANES), zero)
        store(totals, cell, LANES, total + last)


@kernel
def _average_zones(
    samples: Array,
    top: int,
    scaling: Any,
    grid: ZoneGrid,
    lift: int,
    below: Any,
    sums: Array,
    lines: Array,
    means: Array,
    unclipped: Array,
) -> None:
    """``sums`` is by plane and row of the cell. ``lines`` are three more rows. All are long, and zeros."""
    assume_distinct_arrays()
    period, rest = sums.shape[1], len(grid.zone_of) % LANES
    whole, zero = len(grid.zone_of) - rest, load(lines[0], 0, LANES)
    peaks, picked, totals = lines[0], lines[1], lines[2]
    for band in range(len(grid.row_edges) - 1):
        first, last = grid.row_edges[band] - top, grid.row_edges[band + 1] - top
        if first < 0 or last > samples.shape[1]:
            continue
        for place in range(len(sums) * period):
            plane, row = divmod(place, period)
            rows, line = samples[plane, first:last], sums[plane, row]
            for x in range(0, whole, LANES):
                total, peak = _sum_columns(rows, scaling, plane, row, period, zero, x, LANES)
                store(line, x, LANES, total)
                _mark(peak, below, grid.zone_of, x, peaks, unclipped[band])
            if rest:
                total, peak = _sum_columns(rows, scaling, plane, row, period, zero, whole, rest)
                store(line, whole, LANES, total)
                _mark(peak, below, grid.zone_of, whole, peaks, unclipped[band])
        for color in range(3):
            count, out = 0, means[color, band]
            for site in grid.sites[color]:
                if site[0] >= 0:
                    _pick(sums[site[0], site[1], site[2] :], period, picked, len(grid.zone_of) // period)
                    _add_across(picked, grid, count == 0, zero, totals)
                    count += (last - first) // period
            for zone in range(len(out)):
                out[zone] = totals[grid.starts[zone]]
            for zone in range(len(out)):
                out[zone] = _mean(out[zone], np.int32(count * grid.cells[zone]), lift)


class Downsampler:
    """Collects one frame's zone means, strip by strip, from any thread.

    With ``scaling``, it is given the samples before that step, and takes them through it as it reads them.
    """

    def __init__(
        self, layout: Layout, width: int, height: int, bits: int | None, scaling: Scaling | None = None
    ) -> None:
        self._excess = max((bits or 0) - MEAN_BITS, 0)
        self._bits = bits - self._excess if bits else MEAN_BITS
        self._size, self._period, self._scaling = (height, width), layout.period, scaling
        self._grid = zone_grid(layout, width, height)
        self.row_edges = self._grid.row_edges
        # The largest sample that does not count as clipped.
        self._below: Any = (
            _FLOAT_BELOW if bits is None else np.int32(int(CLIPPED * ((1 << self._bits) - 1)) - 1)
        )
        self.unclipped = np.ones((len(self.row_edges) - 1, len(self._grid.cells)), bool)
        self.means = np.empty((3, *self.unclipped.shape), self._below.dtype)
        """3×rows×columns, clipped zones included: floats, or codes of ``MEAN_BITS``."""

    def add(self, strip: Array, top: int) -> None:
        """Take a strip that starts on one of ``row_edges``, and all the bands that end within it."""
        if strip.dtype == np.int32 and self._scaling is None:
            strip = np.minimum(strip >> self._excess, (1 << self._bits) - 1)
        (planes, _, width), dtype = strip.shape, self.means.dtype
        rows = aligned_rows(planes * self._period + 3, width + int(self._grid.cells[0]) + 3 * LANES, dtype)
        rows.fill(0)
        scratch = rows[:-3].reshape(planes, self._period, -1), rows[-3:]
        how = self._scaling, self._grid, MEAN_BITS - self._bits, self._below
        _average_zones(np.ascontiguousarray(strip), top, *how, *scratch, self.means, self.unclipped)

    def unmasked(self, mask: Mask) -> Mask:
        """The zones that no part of ``mask`` touches when it is stretched over the frame."""
        for edges, size in zip((self.row_edges, self._grid.column_edges), self._size, strict=True):
            scaled = edges * len(mask)
            starts, stops = scaled[:-1] // size, -(-scaled[1:] // size)
            mask = np.stack(
                [mask[start:stop].any(axis=0) for start, stop in zip(starts, stops, strict=True)], axis=1
            )
        return ~mask
