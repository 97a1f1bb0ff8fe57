"""A small copy of a picture, for notebooks."""

import imagecodecs
import numpy as np
from PIL import Image

from stages.arrays import Array

_LONGEST_SIDE = 1024


def preview_png(image: Array) -> bytes:
    small = Image.fromarray(image if image.dtype == np.uint8 else (image >> 8).astype(np.uint8))
    small.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    return bytes(imagecodecs.png_encode(np.asarray(small)))
