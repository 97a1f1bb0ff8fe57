"""Where pixels lie in a coarse grid that spans the frame."""

import numpy as np

from fixedpoint.maths import divide
from stages.arrays import Codes

# A pixel's place between two nodes has this many bits.
PHASE_BITS = 8


def places(pixels: int, nodes: int) -> tuple[Codes, Codes]:
    """For each pixel, the node before it and its phase from there. The end nodes lie on the end pixels."""
    place = divide(np.arange(pixels) * ((nodes - 1) << PHASE_BITS), max(pixels - 1, 1))
    node = np.minimum(place >> PHASE_BITS, nodes - 2)
    return node, place - (node << PHASE_BITS)
