"""How far a sensor's locus lies from where it was assumed, judged from the lights that the sensor met."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from isp.fitting.awb.variation import UNPLACED_SPREAD
from stages.arrays import Floats
from stages.control.awb.space import tint_and_warmth

# Maps of lights have this step in stops, and this many steps to each side of the usual light.
_STEP, _REACH = 0.025, 160
_MOST_SHIFT = (2.2, 1.4)
# The share of lights, or of estimates, that lie nowhere near the usual ones.
_STRAYS = 0.05
_STRAY_BLUR = 0.6


@dataclass(frozen=True)
class Reliability:
    blur: tuple[float, float]
    """Stops of tint and of warmth by which each light may be off."""
    most_lights: float
    """However many lights there are, they count as fewer than this: one owner's frames are much alike."""


@dataclass(frozen=True, eq=False)
class Shift:
    """Stops of tint and of warmth."""

    mean: Floats
    spread: Floats
    """The standard deviation that is left."""


def likely_shift(lights: Floats, usual: Floats, reliability: Reliability) -> Shift:
    """The shift that takes the ``usual`` lights to where ``lights`` lie. Both are N×2 common chromas.

    It is the mean of a posterior, so it stays near zero as far as the lights leave it open.
    """
    known, places = tint_and_warmth(usual), tint_and_warmth(lights)
    center = np.median(known, axis=0)
    edges = (np.arange(-_REACH, _REACH + 2) - 0.5) * _STEP
    tints, warmths = (known - center).T
    counts = np.histogram2d(tints, warmths, (edges, edges))[0] / len(known)
    near, far = (gaussian_filter(counts, np.divide(blur, _STEP)) for blur in (reliability.blur, _STRAY_BLUR))
    density = np.log((1 - _STRAYS) * near + _STRAYS * far + 1e-9)

    axes = (np.arange(-most, most + _STEP, 2 * _STEP) for most in _MOST_SHIFT)
    shifts = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    evidence = np.zeros(len(shifts))
    for place in places:
        evidence += map_coordinates(
            density, (place - center - shifts).T / _STEP + _REACH, order=1, mode="nearest"
        )
    scores = evidence / (1 + len(places) / reliability.most_lights)
    scores -= np.square(shifts / UNPLACED_SPREAD).sum(axis=1) / 2
    odds = np.exp(scores - scores.max())
    mean = odds @ shifts / odds.sum()
    return Shift(mean, np.sqrt(odds @ np.square(shifts - mean) / odds.sum()))
