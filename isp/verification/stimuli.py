"""Raw frames that drive a design into the corners which photographs seldom reach."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from isp.base.errors import IspError, blaming, nearest
from isp.base.parameters import check_seed
from isp.frame import MAX_CODE, MAX_PIXELS, RawFrame
from isp.tuning.file import Tuning
from stages.arrays import Array, Codes
from stages.core.layout import Layout
from stages.core.signal import as_pixels
from stages.spelling import choose

# Odd, so that impulses fall on each position of a cell, and wider than the demosaic's reach.
_IMPULSE_PITCH = 7


class _Sites(NamedTuple):
    """What is known of each sample, in arrays that broadcast to planes × rows × columns."""

    x: Codes
    y: Codes
    color: Codes
    period: int
    top: int
    seed: int


def _ramp(place: Codes, top: int) -> Array:
    return place * top // max(int(place.max()), 1)


def _impulses(sites: _Sites) -> Array:
    """Full-scale samples on zero in the upper half, and the reverse in the lower."""
    x, y = sites.x, sites.y
    return sites.top * (((x % _IMPULSE_PITCH == 0) & (y % _IMPULSE_PITCH == 0)) ^ (2 * y > y.max()))


def _bars(sites: _Sites) -> Array:
    """The eight corners of the colour cube, which give a matrix its largest and smallest sums."""
    return sites.top * (8 * sites.x // sites.x.size >> sites.color & 1)


STIMULI: dict[str, Callable[[_Sites], ArrayLike]] = {
    "ramp": lambda sites: _ramp(sites.y + sites.x * sites.y.size, sites.top),
    "vertical-ramp": lambda sites: _ramp(sites.x + sites.y * sites.x.size, sites.top),
    "impulses": _impulses,
    "checkerboard": lambda sites: sites.top * ((sites.x // sites.period + sites.y // sites.period) % 2),
    "bars": _bars,
    "full-scale": lambda sites: sites.top,
    "zero": lambda sites: 0,
    "random": lambda sites: np.random.default_rng(sites.seed).integers(0, sites.top + 1, sites.color.shape),
}


def stimulus(
    name: str,
    size: tuple[int, int] = (64, 64),
    *,
    pattern: str = "RGGB",
    bits: int = 12,
    black: ArrayLike = 0,
    seed: int = 0,
) -> RawFrame:
    """A test pattern as a raw frame, with a typical camera's colours.

    Args:
        name: ``ramp``, ``vertical-ramp``, ``impulses``, ``checkerboard``, ``bars``, ``full-scale``, ``zero``
            or ``random``.
        size: (width, height) in pixels.
        pattern, black: As for `RawFrame`.
        bits: The sensor's width, from 8 to 24. The codes span all of it.
        seed: Fixes ``random``.

    Example:
        >>> isp.stimulus("ramp", (4, 2), bits=8).mosaic.tolist()
        [[0, 72, 145, 218], [36, 109, 182, 255]]
    """
    (width, height), chosen = size, choose(name, STIMULI)
    if chosen is None:
        raise IspError(f"there is no stimulus called {name!r}. {nearest(name, STIMULI)}")
    if not 8 <= bits <= MAX_CODE.bit_length():
        raise IspError(f"a stimulus has 8 to {MAX_CODE.bit_length()} bits, not {bits}.")
    check_seed(seed)
    if min(size) < 1 or width * height > MAX_PIXELS:
        raise IspError(f"a stimulus has 1 to {MAX_PIXELS:,} pixels, not {width}×{height}.")
    with blaming():
        layout = Layout.parse(pattern)
    y, x = np.ogrid[:height, :width]
    color, top = layout.colors[:, y % layout.period, x % layout.period], (1 << bits) - 1
    codes = np.broadcast_to(STIMULI[chosen](_Sites(x, y, color, layout.period, top, seed)), color.shape)
    profile = replace(Tuning.generic().profile, assumed=False)
    return RawFrame(as_pixels(codes), layout.pattern, black, top, profile, states_black=True)
