"""Places in a picture as users give them: X,Y or X,Y,W,H from the upright picture's top left."""

from collections.abc import Sequence

import numpy as np

from stages.arrays import Array, Floats
from stages.color import srgb
from stages.editing.pixels import sample_pixels
from stages.spelling import parse_numbers

Numbers = str | Sequence[float] | Array

SPOT_SIDE = 5  # A point stands for the square around it, which averages out noise.
_MOST_SAMPLES_A_SIDE = 1000
_PLACE_FORMS = "Give X,Y or X,Y,WIDTH,HEIGHT from the top left, in pixels or in fractions of the size."


def parse_place(region: Numbers) -> tuple[Floats, bool]:
    """X,Y and any W,H as rows, and whether they are fractions. Refuses what lies in no picture."""
    numbers = parse_numbers(region)
    if len(numbers) not in (2, 4):
        raise ValueError(f"{_text(numbers)} is not a place. Give X,Y or X,Y,WIDTH,HEIGHT.")
    pairs = np.reshape(numbers, (-1, 2))
    in_fractions = bool(((pairs > 0) & (pairs < 1)).any())
    if in_fractions and pairs.max() > 1:
        raise ValueError(f"{_text(numbers)} mixes fractions with pixels. Give all as one or as the other.")
    if pairs.min() < 0 or not pairs[1:].all() or (in_fractions and pairs.sum(axis=0).max() > 1 + 1e-9):
        raise ValueError(f"{_text(numbers)} is not inside any picture. {_PLACE_FORMS}")
    return pairs, in_fractions


def _text(numbers: Sequence[float] | Floats) -> str:
    return ",".join(f"{number:g}" for number in np.ravel(numbers))


def region_color(upright: Array, region: Numbers) -> Floats:
    """The mean linear sRGB of a point or rectangle."""
    pixels = sample_pixels(upright[region_slices(upright, region)], _MOST_SAMPLES_A_SIDE)
    return np.asarray(srgb.decode(pixels).mean(axis=(1, 2), dtype=np.float64))


def region_slices(upright: Array, region: Numbers) -> tuple[slice, slice]:
    """The rows and columns of a point or rectangle: in whole pixels, or in fractions of width and height."""
    given, in_fractions = parse_place(region)
    size = np.array(upright.shape[1::-1])
    pairs = given * size if in_fractions else given
    start, extent = np.floor(pairs[0]), np.ceil(pairs[1].round(6)) if len(pairs) == 2 else np.ones(2)
    if (extent < 1).any() or (start + extent > size).any():
        raise ValueError(
            f"{_text(given)} is not inside the picture's {size[0]}×{size[1]} pixels. {_PLACE_FORMS}"
        )
    margin = SPOT_SIDE // 2 if len(pairs) == 1 else 0
    (left, top), (right, bottom) = np.array([np.maximum(start - margin, 0), start + extent + margin], int)
    return slice(top, bottom), slice(left, right)
