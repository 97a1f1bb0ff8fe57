"""A sensor's black level, in a form that holds for every depth and filter order that it is read out in.

It is four shares of the converter's range: for red, green in red's rows, green in blue's rows, and blue.
"""

import numpy as np

from isp.frame import RawFrame
from stages.arrays import Array, Floats
from stages.core.layout import Layout

HIGHEST_BLACK = 0.5


def check_black(black: Floats) -> None:
    if black.shape != (4,) or not ((black >= 0) & (black <= HIGHEST_BLACK)).all():
        raise ValueError(f"the black level must be four shares of full scale, from 0 to {HIGHEST_BLACK}.")


def black_codes(black: Floats, frame: RawFrame) -> Floats:
    """The level in this frame's codes, by position in its cell."""
    return black[_sites(frame.layout)].ravel() * code_range(frame)


def black_shares(codes: Floats, frame: RawFrame) -> Floats:
    """The four shares, from this frame's codes by position in its cell."""
    sites, codes = _sites(frame.layout).ravel(), codes.ravel()
    levels = [(codes[sites == site] if site in sites else codes).mean() for site in range(4)]
    return np.array(levels) / code_range(frame)


def code_range(frame: RawFrame) -> int:
    """A power of two, even where the sensor clips short of it."""
    return 1 << int(frame.white_cell.max()).bit_length()


def _sites(layout: Layout) -> Array:
    colors = layout.colors
    beside_red = (colors == 0).any(axis=2, keepdims=True)
    return np.where(colors == 1, np.where(beside_red, 1, 2), np.where(colors == 0, 0, 3))


def has_black(frame: RawFrame) -> bool:
    """Whether the file or the user gave the frame a black level, even one of zero."""
    return frame.states_black or bool(frame.black_cell.any())
