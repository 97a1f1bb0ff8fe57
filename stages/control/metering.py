"""Automatic exposure. It reads raw colours, so the white balance chosen cannot move it."""

import numpy as np

from fixedpoint.maths import divide, isqrt
from stages.arrays import Array
from stages.control.statistics import CONTROL

_MIDDLE_GRAY = 10486  # 0.16
_HIGHLIGHT = 58982  # 0.9
_MAX_GAIN = 16


def metered_gain(samples: Array, least: int = CONTROL.one) -> int:
    """The digital gain for 3×N camera colours of 16 bits: a ``CONTROL`` code of 1 to 16 times ``least``.

    One gain would bring mean green to middle grey, and another the brightest 1% near white. A bright scene
    may pass middle grey, and a dark one may lose highlights, so the two meet part of the way.
    """
    count = samples.shape[1]
    if count == 0:
        return least
    rank = (count - 1) * 99 // 100
    highlight = int(np.partition(samples.max(axis=0), rank)[rank])
    for_mean = divide(_MIDDLE_GRAY * count * CONTROL.one, max(int(samples[1].sum(dtype=np.int64)), count))
    for_highlights = divide(_HIGHLIGHT * CONTROL.one, max(highlight, 1))
    halfway = isqrt(for_mean * for_highlights)
    gain = isqrt(halfway * min(for_mean, for_highlights))
    return max(least, min(gain, _MAX_GAIN * least, CONTROL.max_code))
