"""The statistics as the estimators see them: in numbers, at a chosen size, and free of exposure."""

from dataclasses import dataclass, field

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from stages.arrays import Array, Mask
from stages.control.awb.arithmetic import Arithmetic
from stages.control.statistics import Statistics

WORKING_SIZE = 64
"""The most rows and columns at which a model is fitted."""


@dataclass(frozen=True, eq=False)
class Image:
    rgb: Array
    """3×rows×columns numbers whose largest is one, and zero where not valid."""
    valid: Mask
    arithmetic: Arithmetic
    smoothed: dict[float, Array] = field(default_factory=dict)
    """By σ, for the estimators that share one."""

    @classmethod
    def whole(cls, statistics: Statistics, arithmetic: Arithmetic) -> "Image":
        """Every valid zone of the statistics."""
        valid = statistics.valid & (statistics.rgb.max(axis=0) > 0)
        return cls._normalized(np.maximum(statistics.rgb, 0).astype(arithmetic.dtype), valid, arithmetic)

    @classmethod
    def working(cls, statistics: Statistics, size: int, arithmetic: Arithmetic) -> "Image":
        """Box means on at most ``size`` rows and columns, without those within 2% of the brightest.

        Training images have clipped highlights at their maximum, and a camera's statistics leave such
        zones out. Dropping the top of the range makes the two alike.
        """
        rows, columns = statistics.valid.shape
        sums = np.zeros((4, min(rows, size), min(columns, size)), arithmetic.dtype)
        _add_boxes(
            np.ascontiguousarray(statistics.rgb, arithmetic.narrow),
            np.ascontiguousarray(statistics.valid, np.bool_),
            np.empty((4, columns), arithmetic.dtype),
            sums,
        )
        rgb = arithmetic.divide(sums[:3], sums[3])
        brightest = rgb.max(axis=0)
        valid = (brightest > 0) & (sums[3] > 0)
        # A box at the rim of a highlight or a mask says little, unless there is nothing else.
        covered = valid & (2 * sums[3] >= rows * columns)
        valid = covered if np.count_nonzero(covered) else valid
        unclipped = valid & (50 * brightest < 49 * (brightest * valid).max())
        if 2 * np.count_nonzero(unclipped) > np.count_nonzero(valid) > 16:
            valid = unclipped
        return cls._normalized(rgb, valid, arithmetic)

    @classmethod
    def _normalized(cls, rgb: Array, valid: Mask, arithmetic: Arithmetic) -> "Image":
        rgb = rgb * valid
        return cls(
            np.ascontiguousarray(arithmetic.divide(rgb, rgb.max())), np.ascontiguousarray(valid), arithmetic
        )


@kernel
def _add_boxes(rgb: Array, valid: Mask, lines: Array, sums: Array) -> None:
    """Add each valid zone's R, G, B and 1 to the boxes that it overlaps, weighted by the overlap."""
    use_widest_vectors()
    assume_distinct_arrays()
    rows, columns = valid.shape
    _, box_rows, box_columns = sums.shape
    for box_row in range(box_rows):
        top = box_row * rows
        for plane in range(4):
            for column in range(columns):
                lines[plane, column] = 0
        for row in range(top // box_rows, (top + rows - 1) // box_rows + 1):
            height = min((row + 1) * box_rows, top + rows) - max(row * box_rows, top)
            for column in range(columns):
                lines[3, column] += height * valid[row, column]
            for color in range(3):
                for column in range(columns):
                    value = max(rgb[color, row, column], 0)
                    lines[color, column] += height * value if valid[row, column] else 0
        column = 0
        for box_column in range(box_columns):
            position, end = box_column * columns, (box_column + 1) * columns
            while position < end:
                edge = (column + 1) * box_columns
                for plane in range(4):
                    sums[plane, box_row, box_column] += (min(edge, end) - position) * lines[
                        plane, np.uint64(column)
                    ]
                position = edge
                column += edge <= end
