"""The mask that divides a picture between two lights."""

import numpy as np
from PIL import Image, ImageFilter

from isp.base.errors import IspError
from isp.base.files import PathLike
from isp.images.picture import Picture, turn_as_stored
from isp.images.reader import read_mask
from stages.arrays import Array

DEFAULT_FEATHER = 0.005  # Of the picture's longer side.
_SHAPE_TOLERANCE = 0.02


def feathered_mask(mask: PathLike | Array, picture: Picture, feather: float | None) -> Array:
    """An upright mask, scaled to the picture and blurred by σ = ``feather`` pixels, as stored ``uint8``."""
    name, values = ("the mask", mask) if isinstance(mask, np.ndarray) else (mask, read_mask(mask))
    top = np.iinfo(values.dtype).max if values.dtype in (np.uint8, np.uint16) else 1
    if values.ndim != 2 or not values.size or not (values.min() >= 0 and values.max() <= top):
        raise IspError(f"{name}: must be H×W, of uint8, uint16, booleans or fractions from 0 to 1.")
    height, width = picture.upright.shape[:2]
    if abs(values.shape[1] * height / width - values.shape[0]) > 1 + _SHAPE_TOLERANCE * values.shape[0]:
        raise IspError(
            f"{name}: its {values.shape[1]}×{values.shape[0]} pixels do not have the picture's shape, "
            f"{width}×{height}. Paint the mask over the upright picture, at any scale."
        )
    longer = max(width, height)
    sigma = DEFAULT_FEATHER * longer if feather is None else feather
    if not 0 <= sigma <= longer:
        raise IspError(
            f"{picture.source}: a feather of {sigma:g} pixels is out of range. Give 0 to {longer}."
        )
    levels = values if top == 255 else np.rint(values * np.float32(255 / top)).astype(np.uint8)
    scaled = Image.fromarray(levels).resize((width, height), Image.Resampling.BILINEAR)
    return turn_as_stored(np.asarray(scaled.filter(ImageFilter.GaussianBlur(sigma))), picture.orientation)
