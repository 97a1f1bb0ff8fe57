"""The tiny image as a mosaic and back, for a stage that expects the sensor's layout."""

import numpy as np

from stages.arrays import Array
from stages.core.layout import Layout


def as_cells(rgb: Array, sensor: Layout) -> Array:
    """Spread each pixel over one cell."""
    _, rows, width = rgb.shape
    cells: Array = rgb[sensor.colors[0]]
    return cells.transpose(2, 0, 3, 1).reshape(1, rows * sensor.period, width * sensor.period)


def cell_means(mosaic: Array, sensor: Layout) -> Array:
    """One pixel for each cell, in the type of ``mosaic``."""
    period = sensor.period
    sites = mosaic.reshape(-1, period, mosaic.shape[2] // period, period).transpose(1, 3, 0, 2)
    means = np.stack([sites[sensor.colors[0] == color].mean(axis=0) for color in range(3)])
    return np.ascontiguousarray(means if mosaic.dtype.kind == "f" else np.rint(means), mosaic.dtype)
