"""Zone statistics: the coarser and narrower means that a chip hands to its firmware."""

from dataclasses import dataclass

import numpy as np

from fixedpoint.formats import QFormat
from fixedpoint.maths import divide
from fixedpoint.rounding import shift_right
from stages.arrays import Array
from stages.control.statistics import COLUMNS, ROWS, Statistics


@dataclass(frozen=True)
class Zones:
    columns: int = COLUMNS
    rows: int = ROWS
    bits: int | None = None
    """The width of each mean, or None for floats."""
    ratio: QFormat | None = None
    """For a chip that gives only R/G and B/G: their format."""

    def __post_init__(self) -> None:
        if not (1 <= self.columns <= COLUMNS and 1 <= self.rows <= ROWS):
            raise ValueError(
                f"the statistics grid must be from 1×1 to {COLUMNS}×{ROWS}, not {self.columns}×{self.rows}."
            )
        if self.bits is not None and not 2 <= self.bits <= 16:
            raise ValueError(f"bits must be from 2 to 16, not {self.bits}.")
        if self.ratio is not None and (
            self.ratio.signed or self.ratio.bits > 16 or not self.ratio.integer_bits
        ):
            raise ValueError(
                f"ratio must be unsigned, hold 1.0 and have at most 16 bits, unlike {self.ratio}."
            )

    def __call__(self, fine: Statistics) -> Statistics:
        """Each zone is the mean of the valid fine zones within it. Floats are first rounded to 16 bits."""
        rgb, valid, bits, grouped = fine.rgb, fine.valid, fine.bits, fine.grouped
        if bits is None and self.bits is not None:
            rgb, bits = np.rint(np.clip(rgb, 0, 1) * 65535).astype(np.int32), 16
        if valid.shape[0] > self.rows or valid.shape[1] > self.columns:
            totals, grouped = (zone_sums(each, self.columns, self.rows) for each in (rgb * valid, valid))
            valid, counts = grouped > 0, np.maximum(grouped, 1)
            rgb = (totals / counts if bits is None else divide(totals, counts)).astype(rgb.dtype)
        if bits is None or (self.bits in (None, bits) and self.ratio is None):
            return Statistics(rgb, valid, bits, grouped=grouped)
        if self.ratio is not None:
            valid = valid & (rgb[1] > 0)
            ratios = divide(rgb.astype(np.int64) << self.ratio.fraction_bits, np.maximum(rgb[1], 1))
            codes = (self.ratio.fit(ratios) * valid).astype(np.int32)
            return Statistics(codes, valid, self.ratio.bits, ratios=True, grouped=grouped)
        assert self.bits is not None
        return Statistics(narrowed(rgb, bits, self.bits).astype(np.int32), valid, self.bits, grouped=grouped)


def zone_sums(values: Array, columns: int, rows: int) -> Array:
    """Sums over at most ``rows`` × ``columns`` groups of the last two axes."""
    for axis, zones in ((-2, rows), (-1, columns)):
        size = values.shape[axis]
        starts = np.arange(min(zones, size)) * size // min(zones, size)
        values = np.add.reduceat(values, starts, axis, np.float64 if values.dtype.kind == "f" else np.int64)
    return values


def narrowed(means: Array, bits: int, to_bits: int) -> Array:
    if bits == to_bits:
        return means
    return np.minimum(shift_right(means, bits - to_bits), (1 << to_bits) - 1)
