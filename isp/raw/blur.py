"""The smallest symmetric blur."""

import numpy as np

from stages.arrays import Floats


def tent_blur(plane: Floats) -> Floats:
    """[1 2 1] / 4 down and across. The mirrored border keeps a mosaic's phase."""
    padded = np.pad(plane, 1, "reflect")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return np.asarray((rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16)
