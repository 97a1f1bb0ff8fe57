"""The lights for which a DNG's matrices were made: EXIF's standard ones, or any by ``IlluminantData``."""

import struct

import numpy as np

from isp.raw.tags import Tag
from isp.raw.tiff import Directory
from stages.arrays import Floats
from stages.color.locus import temperature_of, white_xyz
from stages.color.srgb import xy_to_xyz

OTHER_LIGHT = 255
# EXIF light sources, with the temperatures that Adobe's DNG SDK gives them. Standard illuminants come first.
_KELVINS = {
    17: 2850.0, 23: 5000.0, 20: 5500.0, 21: 6500.0, 22: 7500.0, 24: 3200.0, 18: 5500.0, 19: 6500.0,
    1: 5500.0, 2: 4150.0, 3: 2850.0, 4: 5500.0, 9: 5500.0, 10: 6500.0, 11: 7500.0,
    12: 6400.0, 13: 5050.0, 14: 4150.0, 15: 3525.0, 16: 2925.0,
}  # fmt: skip
_SAME_LIGHT_MIREDS = 1.0
_CHROMATICITY, _SPECTRUM = 0, 1
_DENOMINATOR = 10**9
# The CIE 1931 observer as lobes of weight, peak, and width below and above it, in nm. From Wyman, Sloan and
# Shirley, "Simple analytic approximations to the CIE XYZ color matching functions", JCGT 2013.
_OBSERVER = (
    ((1.056, 599.8, 37.9, 31.0), (0.362, 442.0, 16.0, 26.7), (-0.065, 501.1, 20.4, 26.2)),
    ((0.821, 568.8, 46.9, 40.5), (0.286, 530.9, 16.3, 31.1)),
    ((1.217, 437.0, 11.8, 36.0), (0.681, 459.0, 26.0, 13.8)),
)
_WAVELENGTHS = np.arange(360.0, 831.0)


def kelvin_of(tags: Directory, light: Tag, details: Tag) -> float | None:
    """A calibration light's temperature, if the file gives one."""
    if tags.integer(light) != OTHER_LIGHT:
        return _KELVINS.get(tags.integer(light))
    with np.errstate(all="ignore"):
        xyz = _described_light(tags.data(details), tags.tiff.order)
    if xyz is None or not (np.isfinite(xyz) & (xyz > 0)).all():
        return None
    return float(round(temperature_of(xyz)[0]))


def standard_light(kelvin: float) -> int:
    """The EXIF code of the light that has this temperature, or ``OTHER_LIGHT``."""
    same = (code for code, known in _KELVINS.items() if abs(1e6 / known - 1e6 / kelvin) < _SAME_LIGHT_MIREDS)
    return next(same, OTHER_LIGHT)


def illuminant_data(kelvin: float) -> bytes:
    """A black body's chromaticity, for a little-endian file."""
    xyz = white_xyz(kelvin)
    x, y = (round(value * _DENOMINATOR) for value in (xyz[:2] / xyz.sum()).tolist())
    return struct.pack("<H4I", _CHROMATICITY, x, _DENOMINATOR, y, _DENOMINATOR)


def _described_light(data: bytes, order: str) -> Floats | None:
    def ratios(offset: int, count: int) -> Floats:
        parts = np.frombuffer(data, f"{order}u4", 2 * count, offset)
        return np.asarray(parts[::2] / parts[1::2])

    if len(data) < 18:
        return None
    kind, count = struct.unpack_from(f"{order}HI", data)
    if kind == _CHROMATICITY:
        return xy_to_xyz(ratios(2, 2))
    if kind != _SPECTRUM or not 2 <= count <= (len(data) - 22) // 8:
        return None
    first, spacing = ratios(6, 2)
    power = np.interp(_WAVELENGTHS, first + spacing * np.arange(count), ratios(22, count))
    return np.array([sum(_lobe(*lobe) for lobe in lobes) @ power for lobes in _OBSERVER])


def _lobe(weight: float, peak: float, below: float, above: float) -> Floats:
    offsets = _WAVELENGTHS - peak
    return np.asarray(weight * np.exp(-0.5 * (offsets / np.where(offsets < 0, below, above)) ** 2))
