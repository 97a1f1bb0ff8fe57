"""Von Kries-type chromatic adaptation."""

import numpy as np

from stages.arrays import Floats

BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def adaptation(source: Floats, destination: Floats, cones: Floats = BRADFORD) -> Floats:
    """The XYZ matrix that takes one white to another by scaling the responses of ``cones``."""
    scale = (cones @ destination) / (cones @ source)
    matrix: Floats = np.linalg.solve(cones, scale[:, None] * cones)
    return matrix
