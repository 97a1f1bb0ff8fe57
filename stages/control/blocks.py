"""The statistics blocks of a chip: zones for white balance, and a meter for exposure."""

from dataclasses import dataclass, replace

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays
from fixedpoint.maths import divide
from stages.arrays import Array, Codes, Mask
from stages.control.near_white import Window
from stages.control.statistics import MEAN_BITS, TINY, Meter, Statistics
from stages.control.zones import Zones, narrowed

_MOST_BINS = 4096


@dataclass(frozen=True)
class StatisticsBlocks(Zones):
    """A hardware file's ``[statistics]`` table. Floating point has the default meter."""

    near_white: bool = False
    """Whether the one zone counts only the colours that a `Window` admits."""
    histogram_bins: int = _MOST_BINS
    meter: tuple[int, ...] = (15, 15)
    """The columns and rows of the zones whose mean green exposure reads."""
    meter_bits: int = MEAN_BITS

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.near_white and (self.columns, self.rows, self.ratio) != (1, 1, None):
            raise ValueError(
                "near_white is for one window of means. Set columns and rows to 1, and no ratio."
            )
        if not 2 <= self.histogram_bins <= _MOST_BINS or self.histogram_bins.bit_count() != 1:
            raise ValueError(
                f"histogram_bins must be a power of two from 2 to {_MOST_BINS}, not {self.histogram_bins}."
            )
        if len(self.meter) != 2 or not all(1 <= side <= TINY for side in self.meter):
            raise ValueError(f"meter must be [columns, rows], each 1 to {TINY}, not {list(self.meter)}.")
        if not 2 <= self.meter_bits <= MEAN_BITS:
            raise ValueError(f"meter_bits must be from 2 to {MEAN_BITS}, not {self.meter_bits}.")

    def zones(self, fine: Statistics, window: Window) -> Statistics:
        """The chip's zones, from fine ones of 16 bits."""
        if not self.near_white:
            return self(fine)
        admitted = fine.valid & window.admits(fine.rgb)
        return replace(self(Statistics(fine.rgb * admitted, admitted, fine.bits)), window=window)

    def metered(self, points: Array, counted: Mask) -> Meter:
        """Read 3×TINY×TINY camera colours of 16 bits, where they are ``counted``."""
        histogram = np.zeros(self.histogram_bins, np.int64)
        means, counts = np.empty((2, *map(min, counted.shape, self.meter[::-1])), np.int64)
        shift = MEAN_BITS + 1 - self.histogram_bins.bit_length()
        _count(
            np.ascontiguousarray(points, np.int32),
            np.ascontiguousarray(counted),
            shift,
            histogram,
            means,
            counts,
        )
        return Meter(histogram, narrowed(means, MEAN_BITS, self.meter_bits), counts, self.meter_bits)


@kernel
def _count(points: Array, counted: Mask, shift: int, histogram: Codes, means: Codes, counts: Codes) -> None:
    """Bin each point's largest channel, and take the mean green of each zone."""
    assume_distinct_arrays()
    (height, width), (rows, columns) = counted.shape, means.shape
    for row in range(rows):
        top, bottom = np.uint64(row * height // rows), np.uint64((row + 1) * height // rows)
        for column in range(columns):
            left, right = np.uint64(column * width // columns), np.uint64((column + 1) * width // columns)
            total = count = 0
            for y in range(top, bottom):
                for x in range(left, right):
                    largest = max(points[0, y, x], points[1, y, x], points[2, y, x])
                    histogram[np.uint64((largest >> shift) & (len(histogram) - 1))] += counted[y, x]
                    total, count = total + points[1, y, x] * counted[y, x], count + counted[y, x]
            means[row, column], counts[row, column] = divide(total, max(count, 1)), count
