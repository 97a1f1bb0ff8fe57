"""Temperature and tint: coordinates along and across the Planckian locus.

Tint is Duv, the distance from the locus in CIE 1960 uv. It is positive for a greener light.
"""

import re
from collections.abc import Iterable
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


_INVERSE_KELVINS = np.linspace(1 / MAX_KELVIN, 1 / MIN_KELVIN, 315)
_POINTS, _NORMALS = (each @ (1, 1j) for each in _frame(1 / _INVERSE_KELVINS))  # As u + iv.
_UV_TO_XYZ, _XYZ_AT_ZERO = np.array([[1.5, 0, -0.5], [0, 1, -5]]), np.array([0, 0, 2])


def isotherm(kelvin: ArrayLike) -> tuple[Floats, Floats]:
    """The lights of one temperature lie on a line in XYZ: its point on the locus, and its step a Duv."""
    point, step = ((each[..., None] * _UV_TO_XYZ).sum(axis=-2) for each in _frame(kelvin))
    return point + _XYZ_AT_ZERO, step


def white_xyz(kelvin: ArrayLike, tint: ArrayLike = 0.0) -> Floats:
    """The XYZ, with Y = 1, of a light. Takes arrays that broadcast."""
    point, step = isotherm(kelvin)
    xyz = point + np.asarray(tint)[..., None] * step
    return xyz / xyz[..., 1:2]


def temperature_of(xyz: Iterable[float]) -> tuple[float, float]:
    """The correlated colour temperature and tint of one colour, held within the supported ranges."""
    x, y, z = map(float, xyz)
    color = complex(4 * x, 6 * y) / max(x + 15 * y + 3 * z, 1e-12)
    closest = int(np.abs(color - _POINTS).argmin())
    # The isotherm through the colour lies where its offset along the locus changes sign.
    near = _offset(color, closest)
    other = min(max(closest + (1 if near.imag < 0 else -1), 0), len(_POINTS) - 1)
    far = _offset(color, other)
    share = min(max(near.imag / (near.imag - far.imag), 0), 1) if near.imag != far.imag else 0
    kelvin = 1 / ((1 - share) * _INVERSE_KELVINS.item(closest) + share * _INVERSE_KELVINS.item(other))
    tint = near.real + share * (far.real - near.real)
    return min(max(kelvin, MIN_KELVIN), MAX_KELVIN), min(max(tint, -MAX_TINT), MAX_TINT)


def _offset(color: complex, node: int) -> complex:
    """From a point of the locus: the real part across it, and the imaginary part along it."""
    return (color - _POINTS.item(node)) / _NORMALS.item(node)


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
