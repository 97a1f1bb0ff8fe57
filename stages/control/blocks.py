"""The statistics blocks of a chip: zones for white balance, and a meter for exposure."""

from dataclasses import dataclass, replace

import numpy as np

from fixedpoint.maths import divide
from stages.arrays import Array, Mask
from stages.control.near_white import Window
from stages.control.statistics import MEAN_BITS, TINY, Meter, Statistics
from stages.control.zones import Zones, narrowed, zone_sums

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
        largest = points.max(axis=0)[counted] >> (MEAN_BITS + 1 - self.histogram_bins.bit_length())
        totals, counts = (zone_sums(each, *self.meter) for each in (points[1] * counted, counted))
        means = narrowed(divide(totals, np.maximum(counts, 1)), MEAN_BITS, self.meter_bits)
        return Meter(np.bincount(largest, minlength=self.histogram_bins), means, counts, self.meter_bits)
