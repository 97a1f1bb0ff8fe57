"""A statistics window that counts only colours near white, by thresholds that firmware sets."""

from typing import NamedTuple

import numpy as np

from fixedpoint.rounding import shift_right
from stages.arrays import Array, Codes, Mask

GAIN_BITS = 8
"""The fraction bits of a window's gains."""
REGISTER_BITS = 24


class Window(NamedTuple):
    """Its registers. Levels are on a scale of 16 bits. By default it is open, and counts every colour."""

    red_gain: int = 1 << GAIN_BITS
    green_gain: int = 1 << GAIN_BITS
    blue_gain: int = 1 << GAIN_BITS
    least_luma: int = 0
    most_chroma: int = (1 << REGISTER_BITS) - 1

    def luma_and_chroma(self, rgb: Array) -> tuple[Codes, Codes]:
        """Of camera colours along the first axis, after the gains."""
        red, green, blue = (
            shift_right(plane.astype(np.int64) * gain, GAIN_BITS)
            for plane, gain in zip(rgb, self[:3], strict=True)
        )
        luma = shift_right(red + 2 * green + blue, 2)
        return luma, abs(red - luma) + abs(blue - luma)

    def admits(self, rgb: Array) -> Mask:
        luma, chroma = self.luma_and_chroma(rgb)
        return (luma >= self.least_luma) & (chroma <= self.most_chroma)
