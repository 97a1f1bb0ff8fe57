"""Places in a picture as users give them: X,Y or X,Y,W,H from the upright picture's top left."""

import math
from collections.abc import Sequence

import numpy as np

from stages.arrays import Array, Floats
from stages.color import srgb
from stages.side.sampling import sample_pixels

Numbers = str | Sequence[float] | Array

SPOT_SIDE = 5  # A point stands for the square around it, which averages out noise.
_MOST_SAMPLES_A_SIDE = 1000


def parse_numbers(value: Numbers) -> list[float]:
    """Finite numbers from a sequence, or from text with commas between them."""
    try:
        numbers = [float(each) for each in (value.split(",") if isinstance(value, str) else value)]
    except (TypeError, ValueError):
        numbers = []
    if not numbers or not all(map(math.isfinite, numbers)):
        raise ValueError(f"{value!r} is not a list of numbers. Put commas between them, as in 120,80.")
    return numbers


def region_color(upright: Array, region: Numbers) -> Floats:
    """The mean linear sRGB of a point or rectangle: in whole pixels, or in fractions of width and height."""
    numbers = parse_numbers(region)
    text = ",".join(f"{number:g}" for number in numbers)
    if len(numbers) not in (2, 4):
        raise ValueError(f"{text} is not a place. Give X,Y or X,Y,WIDTH,HEIGHT.")
    size = np.array(upright.shape[1::-1])
    pairs = np.reshape(numbers, (-1, 2))
    if pairs.max() <= 1 and (pairs % 1).any():
        pairs = pairs * size
    start, extent = np.floor(pairs[0]), np.ceil(pairs[1].round(6)) if len(pairs) == 2 else np.ones(2)
    if (start < 0).any() or (extent < 1).any() or (start + extent > size).any():
        raise ValueError(
            f"{text} is not inside the picture's {size[0]}×{size[1]} pixels. Give X,Y or X,Y,WIDTH,HEIGHT "
            "from the top left, in pixels or in fractions of the size."
        )
    margin = SPOT_SIDE // 2 if len(pairs) == 1 else 0
    (left, top), (right, bottom) = np.array([np.maximum(start - margin, 0), start + extent + margin], int)
    pixels = sample_pixels(upright[top:bottom, left:right], _MOST_SAMPLES_A_SIDE)
    return np.asarray(srgb.decode(pixels).mean(axis=(1, 2), dtype=np.float64))
