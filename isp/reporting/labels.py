"""Places for a plot's labels that cover no point, line or other label."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from stages.arrays import Floats

_DIRECTIONS = ((1, -1), (-1, 1), (1, 0), (-1, 0), (0, -1), (0, 1), (1, 1), (-1, -1))
_GAPS = (9, 20, 34)
_LETTER_WIDTH = 0.62
"""Of a digit, in font sizes."""


class Label(NamedTuple):
    text: str
    mark: tuple[float, float]
    center: tuple[float, float]
    leader: tuple[float, float]
    """Where the line from the mark ends."""


def place_labels(
    marks: Mapping[str, Floats], obstacles: Floats, area: tuple[float, float, float, float], font: float
) -> Iterator[Label]:
    """A label for each mark that has room. ``obstacles`` are discs, as rows of x, y and radius."""
    low, high = np.reshape(area, (2, 2))
    taken: list[tuple[Floats, Floats]] = []
    for text, mark in marks.items():
        if (mark <= low).any() or (mark >= high).any():
            continue
        half = np.array([len(text) * _LETTER_WIDTH, 1.25]) * font / 2
        for gap, direction in ((gap, np.array(each)) for gap in _GAPS for each in _DIRECTIONS):
            center = mark + direction * (half + gap)
            outside = np.maximum(np.abs(obstacles[:, :2] - center) - half, 0)
            if (
                (center - half > low).all()
                and (center + half < high).all()
                and (np.hypot(*outside.T) > obstacles[:, 2]).all()
                and all((np.abs(center - other) > half + reach).any() for other, reach in taken)
            ):
                taken.append((center, half))
                yield Label(text, _pair(mark), _pair(center), _pair(mark + direction * gap))
                break


def _pair(point: Floats) -> tuple[float, float]:
    return round(float(point[0]), 1), round(float(point[1]), 1)
