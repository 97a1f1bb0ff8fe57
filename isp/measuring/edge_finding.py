"""Where the one edge of a small picture runs, to a fraction of a pixel."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.ndimage import gaussian_filter

from stages.arrays import Array, Floats

LEAST_SIDE = 16
CHOOSE_REGION = "Give --region around one straight edge between two even tones."
_SMOOTHING = 2.0
_ROUNDS = 3
_LEAST_AGREEMENT = 0.8
_MOST_BEND = 0.03
"""How far an edge may stray from a straight line, as a share of its length."""


class Course(NamedTuple):
    """An edge that runs down the picture, with its dark side on the left."""

    rows: Array
    """Those in which it was found."""
    column: Polynomial
    """Of the edge, by row."""
    slope: float

    def distances(self, width: int) -> Floats:
        """Of each pixel of ``rows`` from the edge, at a right angle to it."""
        return (np.arange(width) - self.column(self.rows)[:, None]) / np.hypot(1, self.slope)


def standing(pixels: Floats, luminance: Floats) -> tuple[Floats, bool]:
    """The picture, turned so that its edge runs down and rises to the right; and whether it was vertical."""
    down, across = (np.diff(luminance, axis=axis).sum() for axis in (0, 1))
    is_vertical = bool(abs(across) >= abs(down))
    turned, rise = (pixels, across) if is_vertical else (pixels.swapaxes(0, 1), down)
    return turned[:, :: 1 if rise > 0 else -1], is_vertical


def find_course(image: Floats) -> Course:
    """Fit a line to each row's steepest place, and refine it with the centroids of the rows' derivatives."""
    rows, line, width = _rough_line(image)
    derivative, columns = np.diff(image, axis=1), np.arange(image.shape[1] - 1) + 0.5
    reach = 2 * width + 3
    rows = rows[(line(rows) > reach / 2) & (line(rows) < columns[-1] - reach / 2)]
    if len(rows) < LEAST_SIDE * _LEAST_AGREEMENT:
        raise ValueError("its edge is too soft or too near the border. Give a larger --region around it.")
    course = line
    for _ in range(_ROUNDS):
        middle = course(rows)[:, None]
        # A window that the border cut on one side would pull the centroid to the other.
        room = np.clip(np.minimum(middle, columns[-1] - middle), 1, reach)
        weights = derivative[rows] * np.cos(np.pi / 2 * np.clip((columns - middle) / room, -1, 1))
        centroids = middle[:, 0] + (weights * (columns - middle)).sum(axis=1) / np.median(weights.sum(axis=1))
        line, bent = (Polynomial.fit(rows, centroids, degree) for degree in (1, 3))
        # A lens bends edges. On a straight one, the further terms would only fit noise.
        explained = np.sum((bent(rows) - line(rows)) ** 2)
        course = bent if explained > max(12 * np.var(centroids - bent(rows)), 0.03**2 * len(rows)) else line
    if np.abs(course(rows) - line(rows)).max() > max(_MOST_BEND * len(rows), 1):
        raise ValueError(f"its edge is not straight. {CHOOSE_REGION}")
    return Course(rows, course, float(line.deriv()(0)))


def _rough_line(image: Floats) -> tuple[Array, Polynomial, float]:
    """The rows that cross the edge, a line through it, and its width along a row."""
    gradient = gaussian_filter(image, _SMOOTHING, order=(0, 1), mode="nearest")
    peaks = gradient.max(axis=1)
    rows = np.flatnonzero(peaks > np.percentile(peaks, 90) / 2)
    if len(rows) < LEAST_SIDE * _LEAST_AGREEMENT or np.ptp(image) == 0:
        raise ValueError(f"it shows no edge. {CHOOSE_REGION}")
    places, half = gradient[rows].argmax(axis=1), len(rows) // 2
    slope = np.median((places[half : 2 * half] - places[:half]) / (rows[half : 2 * half] - rows[:half]))
    line = Polynomial([np.median(places - slope * rows), slope])
    smoothed = np.median((gradient[rows] > peaks[rows, None] / 2).sum(axis=1))
    width = float(np.sqrt(max(smoothed**2 - (2.355 * _SMOOTHING) ** 2, 1)))
    on_line = np.abs(places - line(rows)) <= max(3, width, _MOST_BEND * len(rows))
    if on_line.mean() < _LEAST_AGREEMENT:
        raise ValueError(f"it shows no single straight edge. {CHOOSE_REGION}")
    return rows[on_line], line, width
