"""Arrays as pictures inside the page."""

import base64
import io

import numpy as np
from PIL import Image

from isp.frame import RawFrame
from isp.images.picture import turn_upright
from stages.arrays import Array, Floats
from stages.color import srgb
from stages.core.signal import Signal


def embedded(image: Array, *, exact: bool = False) -> str:
    """A data URI of H×W×3 uint8: a PNG if its values must stay ``exact``, else a JPEG."""
    buffer = io.BytesIO()
    kind, options = ("png", {}) if exact else ("jpeg", {"quality": 92, "subsampling": 0})
    Image.fromarray(np.ascontiguousarray(image)).save(buffer, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def to_bytes(image: Array) -> Array:
    """A picture of 8 or 16 bits, or of floats from 0 to 1, as uint8."""
    if image.dtype.kind == "f":
        return np.asarray(np.rint(255 * np.nan_to_num(image).clip(0, 1)), np.uint8)
    return image if image.dtype == np.uint8 else (image >> 8).astype(np.uint8)


def viewable(linear: Floats) -> Array:
    return to_bytes(srgb.encode(np.nan_to_num(linear).clip(0, 1)))


def fitted(image: Array, longest: int) -> Array:
    """A picture as uint8, reduced if a side exceeds ``longest``."""
    small = Image.fromarray(to_bytes(image))
    small.thumbnail((longest, longest))
    return np.asarray(small)


def as_seen(whole: Array, frame: RawFrame, longest: int, signal: Signal | None = None) -> Array:
    """A uint8 grid over the sensor, or over ``signal``, upright and in the picture's proportions."""
    source = signal or frame
    sides = np.array([source.width * source.pixel_aspect, source.height])
    width, height = np.maximum(np.rint(sides * longest / sides.max()), 1).astype(int).tolist()
    # Enlarged zones should look like zones.
    filtering = Image.Resampling.NEAREST if 2 * whole.shape[1] < width else Image.Resampling.BILINEAR
    resized = Image.fromarray(np.ascontiguousarray(whole)).resize((width, height), filtering)
    return turn_upright(np.asarray(resized), frame.orientation)
