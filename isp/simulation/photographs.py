"""Photographs turned back into raw frames, so that a rendering has a truth to be scored against."""

import numpy as np

from isp.frame import RawFrame
from stages.arrays import Array, Floats
from stages.color import srgb
from stages.core.layout import LINEAR

LOWEST_ISO, HIGHEST_ISO = 50, 204_800

_XYZ_TO_CAMERA = np.array([[0.6941, -0.1164, -0.0857], [-0.3825, 1.1597, 0.2534], [-0.0416, 0.154, 0.6039]])
_UNSCALED = _XYZ_TO_CAMERA @ srgb.SRGB_TO_XYZ
_SRGB_TO_CAMERA = _UNSCALED / _UNSCALED.sum(axis=1).max()
_BLACK, _WHITE = 240, 4095
# A Sony IMX385's variance is shot × signal + read, in 12-bit codes (Yue, Cao, Liao, Chu and Yang 2020).
_ISOS, _SHOT, _READ = np.array([[1600, 6400, 25600], [3.513, 13.486, 52.033], [11.92, 130.82, 1819.82]])
_READ_AFTER_GAIN = 4.0
"""The part of ``read`` that the amplifier leaves as it is, from the two lower speeds."""


def noise_at(iso: float) -> tuple[float, float]:
    """(shot, read) in codes. Between and beyond the measured speeds, they follow the amplifier's gain."""
    shot, read = (
        float(np.interp(np.log(iso), np.log(_ISOS), each))
        for each in (_SHOT / _ISOS, (_READ - _READ_AFTER_GAIN) / _ISOS**2)
    )
    return shot * iso, read * iso**2 + _READ_AFTER_GAIN


def sensed(photo: Array) -> Floats:
    """An integer sRGB picture as H×W×3 codes above black, as the camera's three filters see it."""
    light = srgb.decode(np.linspace(0, 1, np.iinfo(photo.dtype).max + 1)).astype(np.float32)
    return light[photo] @ (_SRGB_TO_CAMERA.T * (_WHITE - _BLACK)).astype(np.float32)


def ideal_frame(colors: Floats) -> RawFrame:
    """All three colours at each pixel, with no noise and four more bits."""
    return _frame(colors, LINEAR, scale=16)


def noisy_frame(colors: Floats, iso: int, random: np.random.Generator) -> RawFrame:
    """A Bayer frame, which does not state its noise. ISO 0 has none."""
    mosaic = mosaicked(colors)
    if iso:
        shot, read = noise_at(iso)
        mosaic = random.poisson(mosaic.clip(0) / shot) * shot + random.normal(0, read**0.5, mosaic.shape)
    return _frame(mosaic, "RGGB")


def mosaicked(colors: Array) -> Array:
    """The samples that an RGGB sensor keeps."""
    mosaic = colors[..., 1].copy()
    mosaic[::2, ::2], mosaic[1::2, 1::2] = colors[::2, ::2, 0], colors[1::2, 1::2, 2]
    return mosaic


def _frame(codes: Floats, pattern: str, scale: int = 1) -> RawFrame:
    samples = np.rint((codes + _BLACK) * scale).clip(0, _WHITE * scale).astype(np.uint16)
    white = _SRGB_TO_CAMERA.sum(axis=1)
    return RawFrame(samples, pattern, _BLACK * scale, _WHITE * scale, _XYZ_TO_CAMERA, as_shot=white)
