"""The 24-patch ColorChecker: its colours, and how a measurement of it is exposed and scored.

Patches run row by row from dark skin to black. A patch that could not be measured holds NaN.
"""

import numpy as np

from stages.arrays import Floats, Mask
from stages.color.difference import linear_to_lab
from stages.color.srgb import LUMINANCE

ROWS, COLUMNS = 4, 6
MIN_PATCHES = 12
# BabelColor's average of many charts, in linear sRGB. tools/make_chart_table.py prints these lines.
_PATCHES = {
    "dark skin": (0.17750, 0.08432, 0.05723),
    "light skin": (0.57013, 0.29619, 0.22016),
    "blue sky": (0.10556, 0.19647, 0.33598),
    "foliage": (0.10186, 0.15019, 0.05234),
    "blue flower": (0.22607, 0.21764, 0.43028),
    "bluish green": (0.11110, 0.51294, 0.41170),
    "orange": (0.74048, 0.20284, 0.02594),
    "purplish blue": (0.06049, 0.10708, 0.39227),
    "moderate red": (0.57307, 0.08810, 0.11990),
    "purple": (0.10757, 0.04486, 0.13715),
    "yellow green": (0.34801, 0.50640, 0.05029),
    "orange yellow": (0.79627, 0.35916, 0.01977),
    "blue": (0.01969, 0.04993, 0.29238),
    "green": (0.05851, 0.29795, 0.06731),
    "red": (0.46409, 0.02946, 0.04044),
    "yellow": (0.87087, 0.57736, 0.00788),
    "magenta": (0.53345, 0.08892, 0.30181),
    "cyan": (-0.03329, 0.24280, 0.39001),
    "white 9.5": (0.91820, 0.91457, 0.87432),
    "neutral 8": (0.58114, 0.59109, 0.58528),
    "neutral 6.5": (0.35446, 0.36106, 0.35978),
    "neutral 5": (0.18709, 0.19241, 0.19206),
    "neutral 3.5": (0.08670, 0.08996, 0.09106),
    "black 2": (0.03180, 0.03201, 0.03270),
}
PATCH_NAMES = tuple(_PATCHES)
REFERENCE = np.array(list(_PATCHES.values()))
"""24×3 linear sRGB. Cyan lies outside the gamut, so its red is negative."""
REFERENCE_LAB = linear_to_lab(REFERENCE)
GRAYS = slice(19, 23)
"""Patches 20 to 23. White is yellowish and often clipped; black is mostly flare and noise."""


def measured(patches: Floats) -> Mask:
    """Whether each patch of (..., 24, 3) has a value."""
    return np.asarray(np.isfinite(patches).all(axis=-1))


def white_of(patches: Floats) -> Floats:
    """The light's colour at any scale: the sum of the grey patches."""
    return np.asarray(np.nansum(patches[..., GRAYS, :], axis=-2))


def exposed(patches: Floats) -> Floats:
    """Balanced patches (..., 24, 3), scaled so that their greys are as bright as the reference's."""
    luminance = patches[..., GRAYS, :] @ LUMINANCE
    wanted = (np.isfinite(luminance) * (REFERENCE[GRAYS] @ LUMINANCE)).sum(axis=-1)
    found = np.maximum(np.nansum(luminance, axis=-1), 1e-12)
    return np.asarray(patches * (wanted / found)[..., None, None])


def is_usable(patches: Floats) -> bool:
    """Whether one chart has a grey to expose by and enough colours to fit a matrix to."""
    return bool(measured(patches).sum() >= MIN_PATCHES and (white_of(patches) > 0).all())
