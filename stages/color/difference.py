"""CIELAB and its colour differences. Colours lie along the last axis; the other axes broadcast."""

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Array, Floats
from stages.color.srgb import SRGB_TO_XYZ

_KNEE = (6 / 29) ** 3
_TOE_SLOPE = (29 / 6) ** 2 / 3
_SRGB_TO_RELATIVE_XYZ = SRGB_TO_XYZ / SRGB_TO_XYZ.sum(axis=1, keepdims=True)
_OPPONENTS = np.array([[0.0, 116.0, 0.0], [500.0, -500.0, 0.0], [0.0, 200.0, -200.0]])


def linear_to_lab(rgb: ArrayLike) -> Floats:
    """L*a*b* of linear sRGB, with (1, 1, 1) as the white. Values outside 0..1 are not clipped."""
    xyz = np.asarray(rgb, dtype=np.float64) @ _SRGB_TO_RELATIVE_XYZ.T
    compressed = np.where(xyz > _KNEE, np.cbrt(xyz) - 4 / 29, _TOE_SLOPE * xyz)
    return np.asarray(compressed @ _OPPONENTS.T)


def delta_e_76(reference: Floats, sample: Floats) -> Floats:
    """Euclidean distance between L*a*b* colours."""
    return np.asarray(np.linalg.norm(reference - sample, axis=-1))


def delta_h(reference: Floats, sample: Floats) -> Floats:
    """CIEDE2000's |ΔH'|, before its weighting: the part of the difference that is hue alone."""
    return np.abs(_hue_difference(*_stretched(reference, sample)))


def delta_e_94(reference: Floats, sample: Floats) -> Floats:
    """CIE 1994 difference with the graphic-arts constants. The reference's chroma sets the tolerances."""
    chroma = _chroma(reference)
    chroma_difference = chroma - _chroma(sample)
    in_plane = (reference[..., 1] - sample[..., 1]) ** 2 + (reference[..., 2] - sample[..., 2]) ** 2
    return np.asarray(
        np.sqrt(
            (reference[..., 0] - sample[..., 0]) ** 2
            + (chroma_difference / (1 + 0.045 * chroma)) ** 2
            + np.maximum(in_plane - chroma_difference**2, 0) / (1 + 0.015 * chroma) ** 2
        )
    )


def delta_e_94_jacobian(rgb: Floats) -> Floats:
    """The (..., 3, 3) matrices J for which |J·d| is the ΔE94 of a small step d from linear sRGB ``rgb``."""
    xyz = rgb @ _SRGB_TO_RELATIVE_XYZ.T
    slope = np.maximum(xyz, _KNEE) ** (-2 / 3) / 3
    lightness, a, b = np.moveaxis((_OPPONENTS * slope[..., None, :]) @ _SRGB_TO_RELATIVE_XYZ, -2, 0)
    lab = linear_to_lab(rgb)[..., None, :]
    chroma, hue = _chroma(lab), np.arctan2(lab[..., 2], lab[..., 1])
    along = (np.cos(hue) * a + np.sin(hue) * b) / (1 + 0.045 * chroma)
    across = (np.cos(hue) * b - np.sin(hue) * a) / (1 + 0.015 * chroma)
    return np.stack([lightness, along, across], axis=-2)


def delta_e_2000(reference: Floats, sample: Floats) -> Floats:
    """CIEDE2000 difference, with all parametric factors 1."""
    first, second = _stretched(reference, sample)
    chroma = (np.abs(first) + np.abs(second)) / 2
    hue = np.degrees(np.angle(first) + np.angle(second * np.conj(first)) / 2) % 360
    hue_tolerance = 1 + sum(
        amplitude * np.cos(np.radians(harmonic * hue + phase))
        for amplitude, harmonic, phase in ((-0.17, 1, -30), (0.24, 2, 0), (0.32, 3, 6), (-0.20, 4, -63))
    )
    from_middle = ((reference[..., 0] + sample[..., 0]) / 2 - 50) ** 2
    d_lightness = (sample[..., 0] - reference[..., 0]) / (1 + 0.015 * from_middle / np.sqrt(20 + from_middle))
    d_chroma = (np.abs(second) - np.abs(first)) / (1 + 0.045 * chroma)
    d_hue = _hue_difference(first, second) / (1 + 0.015 * chroma * hue_tolerance)
    rotation = -2 * _chroma_weight(chroma) * np.sin(np.radians(60) * np.exp(-(((hue - 275) / 25) ** 2)))
    return np.asarray(np.sqrt(d_lightness**2 + d_chroma**2 + d_hue**2 + rotation * d_chroma * d_hue))


def _chroma(lab: Floats) -> Floats:
    return np.asarray(np.sqrt(lab[..., 1] ** 2 + lab[..., 2] ** 2))


def _chroma_weight(chroma: Floats) -> Floats:
    return np.sqrt(chroma**7 / (chroma**7 + 25.0**7))


def _stretched(reference: Floats, sample: Floats) -> tuple[Array, Array]:
    """a' + ib'. As complex numbers, hues subtract and average along the shorter arc with no special cases."""
    stretch = 1.5 - 0.5 * _chroma_weight((_chroma(reference) + _chroma(sample)) / 2)
    return stretch * reference[..., 1] + 1j * reference[..., 2], stretch * sample[..., 1] + 1j * sample[
        ..., 2
    ]


def _hue_difference(first: Array, second: Array) -> Floats:
    return np.asarray(2 * np.sqrt(np.abs(first * second)) * np.sin(np.angle(second * np.conj(first)) / 2))
