"""The sRGB primaries and transfer function (IEC 61966-2-1)."""

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Floats


def xy_to_xyz(xy: ArrayLike) -> Floats:
    """The XYZ with Y = 1 of chromaticities along the last axis."""
    x, y = np.moveaxis(np.asarray(xy, np.float64), -1, 0)
    return np.stack([x / y, np.ones_like(y), (1 - x - y) / y], axis=-1)


D65 = xy_to_xyz([0.3127, 0.3290])
_PRIMARIES = xy_to_xyz([[0.64, 0.33], [0.30, 0.60], [0.15, 0.06]]).T
SRGB_TO_XYZ = _PRIMARIES * np.linalg.solve(_PRIMARIES, D65)
XYZ_TO_SRGB = np.linalg.inv(SRGB_TO_XYZ)
LUMINANCE = SRGB_TO_XYZ[1]


def encode(linear: ArrayLike) -> Floats:
    """Linear light to gamma-encoded values, both clipped to 0..1."""
    light = np.clip(linear, 0.0, 1.0)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def decode(encoded: ArrayLike) -> Floats:
    """Gamma-encoded values to linear light, both clipped to 0..1."""
    value = np.clip(encoded, 0.0, 1.0)
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)
