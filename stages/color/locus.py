"""Temperature and tint: coordinates along and across the Planckian locus.

Tint is Duv, the distance from the locus in CIE 1960 uv. It is positive for a greener light.
"""

import re
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Floats
from stages.spelling import choose, parse_number

MIN_KELVIN, MAX_KELVIN = 1500.0, 25000.0
MAX_TINT = 0.3  # Real lights stay within 0.05, but a white that is found or given as gains need not.
PRESETS = {
    "tungsten": 2850.0,
    "fluorescent": 3800.0,
    "daylight": 5500.0,
    "flash": 6000.0,
    "cloudy": 6500.0,
    "shade": 7500.0,
}
ILLUMINANTS = {
    "A": (2856.0, 0.0),
    "B": (4874.0, -0.0013),
    "C": (6774.0, -0.0022),
    "D50": (5003.0, 0.0032),
    "D55": (5503.0, 0.0033),
    "D60": (6003.0, 0.0032),
    "D65": (6504.0, 0.0032),
    "D75": (7504.0, 0.0031),
    "E": (5455.0, -0.0044),
    "F2": (4224.0, 0.0018),
    "F7": (6492.0, 0.0032),
    "F11": (4000.0, 0.0),
    "F12": (3000.0, 0.0),
}
"""The temperature and tint of the CIE's standard lights."""
_THOUSANDS = re.compile(r"^([0-9]{1,2})[,. ]([0-9]{3})(?![0-9])")

# u and v as polynomials in 1000 / kelvin, highest power first. tools/fit_locus.py prints them.
_U = np.array(
    [
        -12.1779693,
        39.9171875,
        -55.5695010,
        42.3695175,
        -18.5531433,
        3.9236417,
        0.1732733,
        0.0616034,
        0.1799850,
    ]
)
_V = np.array(
    [
        1.4828891,
        -13.0289595,
        32.9584724,
        -40.7259269,
        28.4782160,
        -11.2930754,
        1.9574340,
        0.1816078,
        0.2643574,
    ]
)


# The columns give u, v, and the two parts of the normal: -dv and du.
_POLYNOMIALS = np.transpose([_U, _V, np.append(0, -np.polyder(_V)), np.append(0, np.polyder(_U))])
_POWERS = np.arange(len(_U), dtype=np.float64)[::-1]


def _frame(kelvin: ArrayLike) -> tuple[Floats, Floats]:
    """The point on the locus in uv, and the unit normal that points toward green."""
    powers = (1000 / np.asarray(kelvin, np.float64)[..., None]) ** _POWERS
    values = (powers[..., None] * _POLYNOMIALS).sum(axis=-2)
    return values[..., :2], values[..., 2:] / np.hypot(values[..., 2:3], values[..., 3:])


_KELVINS = 1 / np.linspace(1 / MAX_KELVIN, 1 / MIN_KELVIN, 315)
_POINTS, _NORMALS = (each @ (1, 1j) for each in _frame(_KELVINS))  # As u + iv.


def white_xyz(kelvin: ArrayLike, tint: ArrayLike = 0.0) -> Floats:
    """The XYZ, with Y = 1, of a light. Takes arrays that broadcast."""
    point, normal = _frame(kelvin)
    place = point + np.asarray(tint)[..., None] * normal
    u, v, xyz = place[..., 0], place[..., 1], np.ones((*place.shape[:-1], 3))
    xyz[..., 0], xyz[..., 2] = 1.5 * u / v, (4 - u - 10 * v) / (2 * v)
    return xyz


def temperature_of(xyz: ArrayLike) -> tuple[float, float]:
    """The correlated colour temperature and tint of one colour, held within the supported ranges."""
    x, y, z = np.asarray(xyz, np.float64).tolist()
    total = max(x + 15 * y + 3 * z, 1e-12)
    offsets = complex(4 * x, 6 * y) / total - _POINTS
    closest = int(np.abs(offsets).argmin())
    near = slice(max(closest - 1, 0), closest + 2)
    turned = offsets[near] / _NORMALS[near]
    # The isotherm through the colour lies where its offset along the locus changes sign.
    kelvin = 1 / float(np.interp(0.0, turned.imag, 1 / _KELVINS[near]))
    tint = float(np.interp(0.0, turned.imag, turned.real))
    return min(max(kelvin, MIN_KELVIN), MAX_KELVIN), min(max(tint, -MAX_TINT), MAX_TINT)


def parse_temperature(value: str | float) -> float:
    """Kelvins from ``5500``, ``"5500K"``, or the name of a preset or a standard light."""
    if name := choose(value, [*PRESETS, *ILLUMINANTS]):
        return PRESETS[name] if name in PRESETS else ILLUMINANTS[name][0]
    try:
        kelvin = parse_number(_THOUSANDS.sub(r"\1\2", str(value)), "kelvin", "°k", "k")
    except ValueError:
        raise ValueError(
            f"{value!r} is not a temperature such as 5500K, a standard light such as D65, "
            f"nor one of {', '.join(PRESETS)}."
        ) from None
    if not MIN_KELVIN <= kelvin <= MAX_KELVIN:
        raise ValueError(f"{kelvin:g} K is out of range. Give {MIN_KELVIN:g} to {MAX_KELVIN:g} K.")
    return kelvin


def check_tint(value: str | float) -> float:
    with suppress(ValueError):
        if abs(tint := parse_number(value, "duv")) <= MAX_TINT:
            return tint
    raise ValueError(f"tint {value} is out of range. It is Duv, from {-MAX_TINT} to {MAX_TINT}; try 0.005.")
