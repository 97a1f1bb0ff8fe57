"""Conversion to sRGB from any ICC profile."""

from dataclasses import replace

import imagecodecs
import numpy as np

from isp.base.errors import IspError, blaming
from isp.images import xmp
from isp.images.exif import marked_srgb
from isp.images.icc import refuse_hdr_profile, srgb_profile
from isp.images.metadata import color_profile
from isp.images.picture import Picture
from stages.arrays import Array

_RELATIVE_COLORIMETRIC = 1


def in_srgb(picture: Picture) -> Picture:
    """The picture with its colours converted to sRGB. Those outside that gamut are clipped."""
    profile = color_profile(picture)
    if not profile:
        return picture
    with blaming(picture.source):
        refuse_hdr_profile(profile)
    try:
        if _is_srgb(profile):
            return picture
        image = _to_srgb(picture.image, profile)
    except (imagecodecs.CmsError, ValueError):
        raise IspError(
            f"{picture.source}: its ICC profile is damaged or not for RGB. Export the image again as sRGB."
        ) from None
    packet = xmp.edited(picture.xmp, xmp.WITHOUT_COLOR_SPACE)
    return replace(picture, image=image, icc=b"", exif=marked_srgb(picture.exif), xmp=packet)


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
