"""From the pixels around a slanted edge to its spatial frequency response (ISO 12233)."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_lsq_spline
from scipy.ndimage import gaussian_filter1d

from isp.measuring.edge_finding import CHOOSE_REGION
from stages.arrays import Floats

FREQUENCIES = np.arange(201) / 200
"""In cycles a pixel."""
_STEP = 1 / 8
_BIN = 1 / 32
_CLOSEST_KNOTS = 1 / 4
_WIDEST_GAP = 0.47
"""Between the distances that pixels have from the edge. A slope of one half leaves 0.45."""
_LEAST_REACH = 4
_MOST_UNEVENNESS = 0.25


class Profile(NamedTuple):
    """The edge spread function."""

    positions: Floats
    """Pixels from the edge."""
    levels: Floats

    @property
    def ends(self) -> tuple[float, float]:
        """The dark level and the bright one."""
        far = self.positions[-1] / 2
        return float(self.levels[self.positions < -far].mean()), float(
            self.levels[self.positions > far].mean()
        )

    @property
    def shares(self) -> Floats:
        dark, bright = self.ends
        return (self.levels - dark) / (bright - dark)

    @property
    def rise(self) -> float:
        """Pixels from 10% to 90%."""
        middle, shares = len(self.positions) // 2, self.shares

        def reached(outward: Floats) -> float:
            return _first_below(0.1, np.arange(len(outward)) * _STEP, outward) or 0.0

        return reached(shares[middle::-1]) + reached(1 - shares[middle:])

    @property
    def core(self) -> float:
        """How far from the edge its blur and any halo of sharpening reach."""
        return max(2 * self.rise, 5.0)

    def check(self) -> None:
        """Raise unless this is one whole step."""
        if self.positions[-1] < 1.5 * self.rise:
            raise ValueError("its edge is too soft for so small a region. Give a larger --region around it.")
        smooth = gaussian_filter1d(self.shares, 1 / _STEP, mode="nearest")
        astray = np.abs(smooth - (self.positions > 0))[np.abs(self.positions) > self.core]
        if astray.max(initial=0) > _MOST_UNEVENNESS:
            raise ValueError(f"it shows more than one edge. {CHOOSE_REGION}")

    def response(self) -> Floats:
        """The modulation transfer at `FREQUENCIES`."""
        positions, spread = self.positions[1:] - _STEP / 2, np.diff(self.levels)
        distance = np.abs(positions)
        # Away from the edge there is only flare, which is smooth, and noise, which is not.
        near = _tapered(distance / self.core - 1)
        spread = spread * _tapered(2 * distance / distance.max() - 1)
        spread = spread * near + gaussian_filter1d(
            spread * (1 - near), self.core / 3 / _STEP, mode="constant"
        )
        spectrum = np.abs(np.exp(-2j * np.pi * np.outer(FREQUENCIES, positions)) @ spread)
        # Taking differences is a blur of its own.
        return spectrum / spectrum[0] / np.sinc(FREQUENCIES * _STEP)


def profile_of(distances: Floats, values: Floats) -> Profile:
    """Fit a spline to the pixels by their distance. Unlike the standard's bins, it is right at any angle."""
    reach = min(np.median(-distances[:, 0]), np.median(distances[:, -1]))
    if reach < _LEAST_REACH:
        raise ValueError("its edge lies too near the border. Give a --region with the edge in its middle.")
    inside = np.abs(distances) <= reach
    bins = ((distances[inside] + reach) / _BIN).astype(int)
    counts = np.bincount(bins)
    places, means = (
        np.bincount(bins, each[inside])[counts > 0] / counts[counts > 0] for each in (distances, values)
    )
    gap = np.diff(places).max()
    if gap > _WIDEST_GAP:
        raise ValueError(
            "its edge runs along the rows, columns or diagonals of the pixels, which then sample it too "
            "coarsely. Slant it by about 5°."
        )
    inner = np.linspace(places[0], places[-1], int(np.ptp(places) / max(_CLOSEST_KNOTS, 1.25 * gap)))[2:-2]
    knots = np.concatenate([[places[0]] * 4, inner, [places[-1]] * 4])
    spline = make_lsq_spline(places, means, knots, w=np.sqrt(counts[counts > 0]))
    steps = int((reach - 1) / _STEP)
    positions = np.arange(-steps, steps + 1) * _STEP
    return Profile(positions, spline(positions))


def falls_to(level: float, response: Floats) -> float | None:
    """The frequency at which a response first falls to ``level``, if it does."""
    return _first_below(level, FREQUENCIES, response)


def _first_below(level: float, places: Floats, values: Floats) -> float | None:
    index = int(np.argmax(values < level))
    return float(np.interp(level, values[[index, index - 1]], places[[index, index - 1]])) if index else None


def _tapered(x: Floats) -> Floats:
    """From one at 0 down to zero at 1."""
    return (1 + np.cos(np.pi * x.clip(0, 1))) / 2
