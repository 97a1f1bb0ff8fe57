"""A few of a picture's pixels, to stand for all."""

import numpy as np

from stages.arrays import Array, Floats


def sample_pixels(image: Array, side: int) -> Floats:
    """At most side×side evenly spaced pixels of an integer image, as (3, rows, columns) in 0..1.

    Picked, not averaged: a mapping acts on single pixels, and an average across an edge is no pixel's colour.
    """
    rows, columns = (
        ((np.arange(min(side, size)) + 0.5) * size / min(side, size)).astype(int) for size in image.shape[:2]
    )
    return np.moveaxis(image[np.ix_(rows, columns)], -1, 0) / np.float32(np.iinfo(image.dtype).max)
