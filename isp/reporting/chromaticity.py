"""Whites as points in the camera's own R/G, B/G plane, where the control path works."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from isp.frame import RawFrame
from isp.pipeline.capture import Capture
from stages.arrays import Floats, angle_degrees

# The plotting area within the SVG's 520×420 view box.
LEFT, TOP, RIGHT, BOTTOM = 62, 10, 510, 372
_MARKED_KELVINS = (2500, 3000, 4000, 5000, 6500, 10000)
_FINER_KELVINS = (2000, 2250, 2500, 2750, 3000, 3500, 4000, 4500, 5000, 5500, 6000, 6500, 7500, 8500, 10000)
_LEAST_SPAN = 0.16
_MAX_RATIO = 8.0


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
    profile = capture.trace.firmware.profile
    rows = [
        {
            "name": name,
            "before": rgb,
            "after": (after := capture.corrected.get(name, rgb)),
            "kelvin_before": profile.temperature(rgb)[0],
            "kelvin_after": profile.temperature(after)[0],
            "angle": float(angle_degrees(after, capture.illuminant)),
            "weight": capture.weights.get(name, 0.0),
        }
        for name, rgb in capture.estimates.items()
    ]
    whites = [capture.illuminant, *capture.estimates.values(), *capture.corrected.values()]
    as_shot = None
    if frame.as_shot is not None:
        white = np.asarray(frame.as_shot, np.float64)
        whites.append(white)
        angle = float(angle_degrees(white, capture.illuminant))
        as_shot = {"rgb": white, "kelvin": profile.temperature(white)[0], "angle": angle}

    def plot(axes: Axes, kelvins: Sequence[int]) -> dict[str, Any]:
        marks = [(*axes.point(profile.white(kelvin)), kelvin) for kelvin in kelvins]
        return {
            "axes": axes,
            "locus": " ".join("{},{}".format(*axes.point(rgb)) for rgb in locus),
            "marks": _legible(marks),
        }

    locus = profile.white(1 / np.linspace(1 / 2000, 1 / 25000, 120))
    close = Axes.around([*whites, profile.white(capture.temperature)], margin=0.35)
    wide = Axes.around([*whites, *profile.white(_MARKED_KELVINS)], margin=0.3)
    (left, bottom), (right, top) = wide.place([close.low, close.high])
    return {
        "rows": rows,
        "as_shot": as_shot,
        "area": (LEFT, TOP, RIGHT, BOTTOM),
        "close": plot(close, _FINER_KELVINS),
        "wide": plot(wide, _MARKED_KELVINS) | {"window": (left, top, right - left, bottom - top)},
    }


def _legible(marks: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """The marks whose labels fit in the plot and clear one another."""
    kept: list[tuple[Any, ...]] = []
    for x, y, kelvin in marks:
        is_inside = LEFT < x < RIGHT - 70 and TOP + 22 < y < BOTTOM
        if is_inside and not (kept and abs(x - kept[-1][0]) < 70 and abs(y - kept[-1][1]) < 20):
            kept.append((x, y, kelvin))
    return kept
