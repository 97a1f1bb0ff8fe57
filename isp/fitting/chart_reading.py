"""Finding a ColorChecker in a linear picture, and reading its patches."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from isp.datasets.chart_checks import best_matrix
from isp.datasets.chart_geometry import centers_within, in_ring_order, sample_points
from isp.fitting.pattern_search import pattern_search
from stages.arrays import Floats
from stages.color import chart

# Real charts fit a free 3×3 matrix within about 5 ΔE94. Anything else misses by 15 or more.
_WORST_FIT = 10.0
# Corners may be the corner patches' centres, the patches' outer corners, or those of the card.
_MARGINS = (0.0, 0.45, 0.75)
_DETECTION_WIDTHS = (1440, 720, 2160)
# Charts may cover as little as one part in this many of the picture.
_SMALLEST_CHART = 1000
_GIVE_CORNERS = "Give its four corners with --corners, or in the columns x1, y1 … x4, y4 of index.csv."


class NoChartError(ValueError):
    """Keeps its cause apart from its remedy, which depends on the command."""

    def __init__(self, cause: str, remedy: str = _GIVE_CORNERS) -> None:
        super().__init__(f"{cause} {remedy}")
        self.cause = cause


@dataclass(frozen=True, eq=False)
class ChartReading:
    centers: Floats
    """Of patches 1, 6, 24 and 19, as (x, y) in fractions of the picture."""
    patches: Floats
    """24×3 means, NaN where clipped."""
    misfit: float
    """Mean ΔE94 from the reference colours after the best 3×3 matrix."""


def read_chart(picture: Floats, corners: Floats | None) -> ChartReading:
    """Read the chart in H×W×3 linear camera RGB, which holds NaN where it is clipped.

    ``corners`` are fractions of the picture, in any order: the colours tell which way the chart lies.
    """
    if corners is not None and in_ring_order(corners) is None:
        raise ValueError("the chart's corners do not enclose an area. Give four x, y pairs around it.")
    for outline in _detect(picture) if corners is None else [corners]:
        placings = [_read(picture, centers) for centers in _placings(outline)]
        if placings:
            rough = min(placings, key=lambda reading: reading.misfit)
            reading = _read(picture, _centered(picture, rough.centers))
            if reading.misfit < _WORST_FIT:
                return reading
    if corners is None:
        raise NoChartError("no ColorChecker was found.")
    raise NoChartError(
        "the corners do not frame a 24-patch ColorChecker with unclipped greys.",
        "Check that they are x, y in the upright picture, and check the pattern and the black level.",
    )


def _placings(outline: Floats) -> Iterator[Floats]:
    ring = in_ring_order(outline)
    if ring is not None:
        for direction in (ring, ring[::-1]):  # some sensors read out a mirror image
            for turn in range(4):
                for margin in _MARGINS:
                    yield centers_within(np.roll(direction, turn, axis=0), margin)


def _samples(picture: Floats, centers: Floats, reach: float, count: int) -> Floats:
    size = np.array(picture.shape[1::-1])
    points = sample_points(centers, reach, count)
    x, y = np.moveaxis(np.clip(points * size, 0, size - 1).astype(int), -1, 0)
    return np.where(((points >= 0) & (points <= 1)).all(axis=-1, keepdims=True), picture[y, x], np.nan)


def _read(picture: Floats, centers: Floats) -> ChartReading:
    samples = _samples(picture, centers, reach=0.22, count=21).astype(np.float64)
    usable = np.isfinite(samples).all(axis=2).sum(axis=1, keepdims=True)
    patches = np.nansum(samples, axis=1) / np.where(usable > 0.9 * samples.shape[1], usable, np.nan)
    if not chart.is_usable(patches):
        return ChartReading(centers, patches, np.inf)
    return ChartReading(centers, patches, best_matrix(patches)[1])


def _centered(picture: Floats, centers: Floats) -> Floats:
    """Nudge the corners until a wide window in each patch is as flat as it gets."""
    pitch = float(np.linalg.norm(centers[2] - centers[0])) / 6

    def unevenness(shift: Floats) -> float:
        if np.abs(shift).max() > 0.6:
            return np.inf
        samples = _samples(picture, centers + pitch * shift.reshape(4, 2), reach=0.36, count=7)
        return float(np.sqrt(np.nan_to_num(samples, nan=1.0).clip(0)).std(axis=1).sum())

    directions = np.concatenate([np.eye(8), np.tile(np.eye(2), 4)])
    shift = pattern_search(
        lambda shifts: np.array([unevenness(one) for one in shifts]), np.zeros(8), directions, 0.15, 0.03
    )
    return centers + pitch * shift.reshape(4, 2)


def _detect(picture: Floats) -> Iterator[Floats]:
    """Outlines of what may be charts. The detector wants a balanced, well-exposed picture."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            from colour_checker_detection import segmenter_default
    except ImportError as error:
        raise NoChartError(f"finding the chart needs the extra camera-isp[chart] ({error}).") from None
    filled = np.nan_to_num(picture, nan=1.0)
    balanced = filled / np.maximum(np.median(filled, axis=(0, 1)), 1e-6)
    # The detector would turn a portrait picture, and report corners in the turned one.
    is_portrait = picture.shape[0] > picture.shape[1]
    balanced = balanced.transpose(1, 0, 2) if is_portrait else balanced
    for width in _DETECTION_WIDTHS:
        size = np.array([width, width * balanced.shape[0] / balanced.shape[1]])
        for middle_gray in (0.18, 0.05):
            exposed = np.ascontiguousarray(np.clip(balanced * middle_gray, 0, 1), np.float32)
            for rectangle in segmenter_default(
                exposed, working_width=width, swatch_minimum_area_factor=_SMALLEST_CHART
            ):
                yield (rectangle / size)[:, ::-1] if is_portrait else rectangle / size
