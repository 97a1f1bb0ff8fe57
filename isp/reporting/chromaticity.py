"""Whites as points in the camera's own R/G, B/G plane, where the control path works."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, Self

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from isp.frame import RawFrame
from isp.pipeline.capture import Capture
from isp.reporting.deciding import white_story
from isp.reporting.labels import place_labels
from stages.arrays import Floats, angle_degrees

# The plotting area within the SVG's 520×420 view box.
LEFT, TOP, RIGHT, BOTTOM = 62, 10, 510, 372
_MARKED_KELVINS = (2500, 3000, 4000, 5000, 6500, 10000)
_FINER_KELVINS = (2000, 2250, 2500, 2750, 3000, 3500, 4000, 4500, 5000, 5500, 6000, 6500, 7500, 8500, 10000)
_LEAST_SPAN = 0.16
_MAX_RATIO = 8.0
_MARKER_RADIUS = 11
# The largest that page.css makes the two plots' text.
_CLOSE_FONT, _WIDE_FONT = 17, 22
_COLORS = {
    "chroma_filter": "#1f77d0",
    "consensus": "#9c6644",
    "gray_world": "#e68a00",
    "shades_of_gray": "#1a9a6c",
    "gray_edge_1": "#e05ab0",
    "gray_edge_2": "#7a5bd6",
    "pca": "#a9ad1e",
    "white_patch": "#22bcd0",
    "general_gray_world": "#d93636",
}
_GOLDEN_ANGLE = 137.5


def _ratios(rgb: ArrayLike) -> Floats:
    white = np.asarray(rgb, np.float64)
    return np.asarray(white[..., ::2] / np.maximum(white[..., 1:2], 1e-9)).clip(0, _MAX_RATIO)


@dataclass(frozen=True)
class Axes:
    """A window on the plane: the lowest and highest (R/G, B/G)."""

    low: Floats
    high: Floats

    @classmethod
    def around(cls, whites: ArrayLike, margin: float) -> Self:
        points = _ratios(whites)
        low, high = points.min(axis=0), points.max(axis=0)
        shape = np.array([RIGHT - LEFT, BOTTOM - TOP]) / (RIGHT - LEFT)  # One scale for both axes.
        half = shape * max(((high - low) / shape).max() * (1 + margin), _LEAST_SPAN) / 2
        return cls((low + high) / 2 - half, (low + high) / 2 + half)

    def place(self, ratios: ArrayLike) -> Floats:
        share = (np.asarray(ratios) - self.low) / (self.high - self.low)
        return np.asarray([LEFT, BOTTOM] + share * [RIGHT - LEFT, TOP - BOTTOM]).round(1)

    def point(self, rgb: ArrayLike) -> list[float]:
        return list(self.place(_ratios(rgb)).tolist())

    def ticks(self, axis: int) -> list[tuple[float, str]]:
        values = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(self.low[axis], self.high[axis])
        shown = [value for value in values if max(self.low[axis], 0) <= value <= self.high[axis]]
        return [(self.place([value, value])[axis], f"{value:.2f}") for value in shown]


def white_balance_section(frame: RawFrame, capture: Capture) -> dict[str, Any]:
    """The estimates as rows of a table, and two plots: a close one, and the whole locus."""
    profile, colors = capture.trace.firmware.profile, _colors(capture.estimates)
    rows: list[dict[str, Any]] = [
        {
            "name": name,
            "before": rgb,
            "after": (after := capture.corrected.get(name, rgb)),
            "kelvin_before": profile.temperature(rgb)[0],
            "kelvin_after": profile.temperature(after)[0],
            "angle": float(angle_degrees(after, capture.illuminant)),
            "is_corrected": bool(angle_degrees(rgb, after) > 0.01),
            "weight": (weight := capture.weights.get(name, 0.0)),
            "radius": round(4 + 8 * weight**0.5, 1),
            "color": colors[name],
        }
        for name, rgb in capture.estimates.items()
    ]
    rows.sort(key=lambda row: -row["weight"])
    whites = [capture.illuminant, *capture.estimates.values(), *capture.corrected.values()]
    as_shot = None
    if frame.as_shot is not None:
        white = np.asarray(frame.as_shot, np.float64)
        whites.append(white)
        angle = float(angle_degrees(white, capture.illuminant))
        as_shot = {"rgb": white, "kelvin": profile.temperature(white)[0], "angle": angle}

    def plot(axes: Axes, kelvins: Sequence[int], font: int) -> dict[str, Any]:
        curve = axes.place(_ratios(locus))
        discs = [(*axes.point(rgb), _MARKER_RADIUS) for rgb in whites]
        discs += [(*axes.point(row["after"]), row["radius"] + 2) for row in rows]
        steps = [_along(axes.place(_ratios([row["before"], row["after"]]))) for row in rows]
        marks = {f"{kelvin} K": axes.place(_ratios(profile.white(kelvin))) for kelvin in kelvins}
        obstacles = np.concatenate([discs, _along(curve), *steps])
        return {
            "axes": axes,
            "locus": " ".join(f"{x},{y}" for x, y in curve),
            "labels": list(place_labels(marks, obstacles, (LEFT, TOP, RIGHT, BOTTOM), font)),
        }

    locus = profile.white(1 / np.linspace(1 / 2000, 1 / 25000, 120))
    close = Axes.around([*whites, profile.white(capture.temperature)], margin=0.35)
    wide = Axes.around([*whites, *profile.white(_MARKED_KELVINS)], margin=0.3)
    (left, bottom), (right, top) = wide.place([close.low, close.high])
    return {
        "story": white_story(capture),
        "rows": rows,
        "is_corrected": any(row["is_corrected"] for row in rows),
        "as_shot": as_shot,
        "area": (LEFT, TOP, RIGHT, BOTTOM),
        "close": plot(close, _FINER_KELVINS, _CLOSE_FONT),
        "wide": plot(wide, _MARKED_KELVINS, _WIDE_FONT) | {"window": (left, top, right - left, bottom - top)},
    }


def _colors(names: Iterable[str]) -> dict[str, str]:
    """A built-in estimator has the same colour in every report. Any other gets a darker one of its own."""
    others = (f"hsl({(20 + _GOLDEN_ANGLE * index) % 360:.0f} 70% 36%)" for index in count())
    return {name: _COLORS.get(name) or next(others) for name in names}


def _along(points: Floats) -> Floats:
    """Small discs that cover the line through some points."""
    lengths = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    steps = np.arange(0, lengths[-1], 4)
    return np.column_stack([*(np.interp(steps, lengths, each) for each in points.T), np.full(len(steps), 2)])
