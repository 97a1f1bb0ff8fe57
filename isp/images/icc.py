"""ICC profiles for sRGB, and for the colour spaces that files describe by numbers or codes."""

from collections.abc import Sequence
from functools import cache

import imagecodecs
import numpy as np

from stages.arrays import Floats
from stages.color import srgb

MAX_PROFILE_BYTES = 8 << 20

# Chromaticities are x and y of white, red, green and blue.
_D65, _P3 = (0.3127, 0.329), (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
SRGB_CHROMATICITIES = (*_D65, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
# The codes are those of ITU-T H.273.
_CHROMATICITIES = {
    1: SRGB_CHROMATICITIES,
    5: (*_D65, 0.64, 0.33, 0.29, 0.6, 0.15, 0.06),
    **dict.fromkeys((6, 7), (*_D65, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07)),
    9: (*_D65, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),
    11: (0.314, 0.351, *_P3),
    12: (*_D65, *_P3),
}
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0}
_BT709_CURVES, _SRGB_CURVE = (1, 6, 14, 15), 13
_HDR_CURVES = {16: "PQ", 18: "HLG"}
_CODE_POINTS_TAG = b"cicp\0\0\0\0"
_CREATED = slice(24, 36)
_CURVE_POINTS = 1024


@cache
def srgb_profile() -> bytes:
    return _undated(imagecodecs.cms_profile("srgb"))


@cache
def adobe_rgb_profile() -> bytes:
    return _undated(imagecodecs.cms_profile("adobergb"))


def profile_of_numbers(chromaticities: Sequence[float], gamma: float | None = None) -> bytes:
    """No profile if they describe sRGB. A gamma of 2.2 is how writers state sRGB's curve."""
    if gamma is not None and abs(gamma - 2.2) > 0.03:
        if not 0.1 <= gamma <= 10:
            raise ValueError(f"its gamma of {gamma:.3g} is impossible. Export it as sRGB.")
        return _profile(chromaticities, gamma)
    if np.allclose(chromaticities, SRGB_CHROMATICITIES, atol=0.002):
        return b""
    return _profile(chromaticities, srgb.decode(np.linspace(0, 1, _CURVE_POINTS)))


def profile_of_codes(primaries: int, curve: int, is_full_range: bool) -> bytes:
    """For H.273's code points, as in a PNG's cICP chunk. No profile if they name sRGB."""
    _refuse_hdr_curve(curve)
    if primaries not in _CHROMATICITIES or curve not in (*_GAMMAS, *_BT709_CURVES, _SRGB_CURVE):
        raise ValueError(
            f"its colour space (cICP primaries {primaries}, transfer {curve}) is not supported. "
            "Export it as sRGB."
        )
    chromaticities, codes = _CHROMATICITIES[primaries], np.linspace(0, 1, _CURVE_POINTS)
    if not is_full_range:
        codes = np.clip((255 * codes - 16) / 219, 0, 1)
    elif curve == _SRGB_CURVE:
        return profile_of_numbers(chromaticities)
    if curve in _BT709_CURVES:
        return _profile(
            chromaticities, np.where(codes < 0.081, codes / 4.5, ((codes + 0.099) / 1.099) ** (1 / 0.45))
        )
    return _profile(chromaticities, codes ** _GAMMAS[curve] if curve in _GAMMAS else srgb.decode(codes))


def refuse_hdr_profile(profile: bytes) -> None:
    """Such a profile names its curve by a code, and its tables only approximate the picture."""
    codes = profile.partition(_CODE_POINTS_TAG)[2]
    if len(codes) >= 4:
        _refuse_hdr_curve(codes[1])


def _refuse_hdr_curve(curve: int) -> None:
    if curve in _HDR_CURVES:
        raise ValueError(
            f"is an HDR picture ({_HDR_CURVES[curve]}), which is not supported. Export it as SDR."
        )


def _profile(chromaticities: Sequence[float], curve: float | Floats) -> bytes:
    points = np.reshape(chromaticities, (4, 2))
    area = np.linalg.det(np.column_stack([points[1:], np.ones(3)])) if np.isfinite(points).all() else 0
    if abs(area) < 1e-3 or np.abs(points).max() > 2 or points[0].min() < 0.1 or points[0].sum() > 0.95:
        raise ValueError("the primaries that it states are impossible. Export it as sRGB.")
    profile = imagecodecs.cms_profile(
        "rgb",
        whitepoint=[*points[0], 1.0],
        primaries=points[1:].ravel().tolist(),
        gamma=curve if isinstance(curve, float) else None,
        transferfunction=None if isinstance(curve, float) else np.rint(65535 * curve).astype(np.uint16),
    )
    return _undated(profile)


def _undated(profile: bytes) -> bytes:
    """With a fixed date of creation, so that equal pictures make equal files."""
    fixed = bytearray(profile)
    fixed[_CREATED] = np.array([2000, 1, 1, 0, 0, 0], ">u2").tobytes()
    return bytes(fixed)
