"""Applying a gain for each pixel to one row, inside a kernel."""

import numpy as np

from fixedpoint.jit import inline
from stages.arrays import Array
from stages.core.arithmetic import Rule, finish, wide


@inline
def scale_row(samples: Array, gains: Array, rule: Rule, out: Array) -> np.int32:
    """Gives how many samples left the range."""
    count = np.int32(0)
    for x in range(len(gains)):
        out[x], clipped = finish(wide(samples[x], rule) * gains[x], rule)
        count = np.int32(count + clipped)
    return count
