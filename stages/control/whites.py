"""A white as gains, and as temperature and tint, in integers."""

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.maths import divide
from stages.arrays import Array, Codes
from stages.color.camera import MAX_CHANNEL_RATIO, CameraProfile
from stages.color.locus import MAX_KELVIN, MIN_KELVIN
from stages.control.statistics import CONTROL

_FIRST_MIRED, _MIRED_STEP, _MIREDS = 40, 8, 80
_FIRST_TINT, _TINT_STEP, _TINTS = -0.12, 0.004, 51
_PLACE_BITS = 6


def gains_for(white: Array) -> Array:
    """The gains, the smallest of them one, that make ``white`` neutral. Floats, or codes for codes."""
    peak = white.max(axis=-1, keepdims=True)
    if white.dtype.kind == "f":
        return np.asarray(peak / np.maximum(white, peak / MAX_CHANNEL_RATIO))
    gains: Codes = divide(peak * CONTROL.one, np.maximum(white, 1))
    return np.minimum(gains, MAX_CHANNEL_RATIO * CONTROL.one)


def shares(white: Codes) -> Codes:
    """A colour's channels as ``CONTROL`` codes that sum to about one."""
    return divide(white * CONTROL.one, np.maximum(white.sum(axis=-1, keepdims=True), 1))


class WhiteTable:
    """A camera's whites on a grid of inverse temperature and tint, for firmware that has no floats."""

    def __init__(self, profile: CameraProfile) -> None:
        kelvins = 1e6 / (_FIRST_MIRED + _MIRED_STEP * np.arange(_MIREDS))
        whites = profile.white(kelvins[:, None], _FIRST_TINT + _TINT_STEP * np.arange(_TINTS))
        self.codes = shares(CONTROL.quantize(whites))[..., ::2].copy()
        """The red and blue shares at each node."""

    def temperature(self, white: Codes) -> tuple[float, float]:
        """The place of ``white``, to a 64th of the grid, named in kelvin and Duv."""
        color = shares(white)[::2].tolist()
        row, column = divmod(_nearest_node(self.codes, *color), _TINTS)
        (node, beside), (below, _) = self.codes[row : row + 2, column : column + 2].tolist()
        offset, warmer, greener = ((red - node[0], blue - node[1]) for red, blue in (color, below, beside))
        area = _cross(warmer, greener)
        places = []
        for index, part in ((row, _cross(offset, greener)), (column, _cross(warmer, offset))):
            within = divide((part if area > 0 else -part) << _PLACE_BITS, abs(area)) if area else 0
            places.append(index + max(-4 << _PLACE_BITS, min(within, 4 << _PLACE_BITS)) / (1 << _PLACE_BITS))
        kelvin = 1e6 / (_FIRST_MIRED + _MIRED_STEP * places[0])
        return max(MIN_KELVIN, min(kelvin, MAX_KELVIN)), _FIRST_TINT + _TINT_STEP * places[1]


@kernel
def _nearest_node(codes: Codes, red: int, blue: int) -> int:
    """Its place in the flattened grid. The last row and column have no cell beyond them, and are left out."""
    nearest, least = 0, 1 << 62
    for row in range(_MIREDS - 1):
        for column in range(_TINTS - 1):
            square = (red - codes[row, column, 0]) ** 2 + (blue - codes[row, column, 1]) ** 2
            if square < least:
                nearest, least = row * _TINTS + column, square
    return nearest


def _cross(first: tuple[int, int], second: tuple[int, int]) -> int:
    return first[0] * second[1] - first[1] * second[0]
