"""ICC profiles: the sRGB one that we embed, and conversion from any other."""

from dataclasses import replace
from functools import cache

import imagecodecs
import numpy as np

from isp.base.errors import IspError
from isp.images.exif import marked_srgb, says_adobe_rgb
from isp.images.picture import Picture
from stages.arrays import Array

MAX_PROFILE_BYTES = 8 << 20
_CREATED = slice(24, 36)
_RELATIVE_COLORIMETRIC = 1


@cache
def srgb_profile() -> bytes:
    """With a fixed date of creation, so that equal pictures make equal files."""
    profile = bytearray(imagecodecs.cms_profile("srgb"))
    profile[_CREATED] = np.array([2000, 1, 1, 0, 0, 0], ">u2").tobytes()
    return bytes(profile)


def in_srgb(picture: Picture) -> Picture:
    """The picture with its colours converted to sRGB. Those outside that gamut are clipped."""
    profile = picture.icc or (imagecodecs.cms_profile("adobergb") if says_adobe_rgb(picture.exif) else b"")
    if not profile:
        return picture
    try:
        if _is_srgb(profile):
            return picture
        image = _to_srgb(picture.image, profile)
    except (imagecodecs.CmsError, ValueError):
        raise IspError(
            f"{picture.source}: its ICC profile is damaged or not for RGB. Export the image again as sRGB."
        ) from None
    return replace(picture, image=image, icc=b"", exif=marked_srgb(picture.exif))


def _is_srgb(profile: bytes) -> bool:
    """Judged by what it does, since sRGB profiles come under many names."""
    levels = np.linspace(0, 255, 6).astype(np.uint8)
    colors = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(6, 36, 3)
    return bool(np.abs(_to_srgb(colors, profile).astype(int) - colors).max() <= 2)


def _to_srgb(image: Array, profile: bytes) -> Array:
    return np.asarray(
        imagecodecs.cms_transform(
            np.ascontiguousarray(image),
            profile,
            srgb_profile(),
            colorspace="rgb",
            outcolorspace="rgb",
            intent=_RELATIVE_COLORIMETRIC,
        )
    )
