"""Between the file's units and ours, both ways."""

import numpy as np

from stages.arrays import Floats, linear_weights
from stages.control.noise import GRAY_CARD, NoiseModel

FULL_SCALE = 65536
CELLS = {"vc4": (12, 16), "pisp": (32, 32)}
"""The rows and columns of each target's shading tables."""
DEFAULT_KELVIN = 4500.0
"""The light that the firmware corrects shading for until it knows better."""

# Raspberry Pi's tool stores this many times the slope that it fits.
_SLOPE_MARGIN = 1.4


def noise_of(constant: float, slope: float, black: float) -> tuple[float, float]:
    """The shot and read terms for σ = constant + slope × √level. ``black`` is a share of full scale.

    The file adds deviations and we add variances. The two are made to agree at black and at a grey card.
    """
    span = FULL_SCALE * (1 - black)
    at_gray = (constant + slope / _SLOPE_MARGIN * np.sqrt(GRAY_CARD * span)) / span
    read = (constant / span) ** 2
    return max(at_gray**2 - read, 0) / GRAY_CARD, read


def constant_and_slope(noise: NoiseModel, black: float) -> tuple[float, float]:
    span = FULL_SCALE * (1 - black)
    constant, at_gray = (span * noise.sigma([level])[1] for level in (0, GRAY_CARD))
    return constant, _SLOPE_MARGIN * (at_gray - constant) / np.sqrt(GRAY_CARD * span)


def grid_of(cells: Floats) -> Floats:
    """Gains from corner to corner, with a node on each cell's centre and edge so that nothing is lost."""
    rows, columns = (linear_weights(np.arange(2 * count + 1) / 2 - 0.5, count) for count in cells.shape[-2:])
    return rows @ cells @ columns.T


def cells_of(grid: Floats, target: str) -> Floats:
    """The gains at the centres of the target's cells."""
    rows, columns = (
        linear_weights((np.arange(count) + 0.5) / count * (nodes - 1), nodes)
        for count, nodes in zip(CELLS[target], grid.shape[-2:], strict=True)
    )
    return rows @ grid @ columns.T


def from_one(tables: Floats) -> Floats:
    """Each table of the last two axes, scaled so that its smallest gain is one."""
    return tables / tables.min(axis=(-2, -1), keepdims=True)
