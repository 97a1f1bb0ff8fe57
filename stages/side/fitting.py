"""Fit mappings to renders of the same colours under several whites (Afifi et al. 2019, Eq. 1)."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

import numpy as np

from stages.arrays import Floats
from stages.side.least_squares import Changes
from stages.side.mappings import DEFAULT_TEMPERATURES, Mappings, TintTerms, checked_temperatures
from stages.side.polynomial import QUARTIC, identity

White = tuple[float, float]  # Kelvin and tint.

TINT_REACH = 0.02  # Duv, beyond both the locus and the picture's own tint.
# Tint is sampled at the stored temperatures nearest these. Much below the first, a green tint leaves the
# gamut of real lights.
_TINT_KELVINS = (3100.0, 4000.0, 7000.0)
_TINT_SAMPLED_AT = 0.7  # Of the way to each limit, which spreads a parabola's error over the range.
_RIDGE = 1e-8
_LEVEL = 1 / 255
# A step of one level shows most in a grey. This is how much less it counts in a fully saturated colour.
_SATURATED_TOLERANCE = 4.0


def fit_mappings(
    render: Callable[[Sequence[White]], Floats],
    weights: Floats,
    white: White,
    temperatures: Iterable[float] = DEFAULT_TEMPERATURES,
    tint_limits: tuple[float, float] | None = None,
) -> Mappings:
    """The mappings from colours under ``white`` to what ``render`` makes of them under others.

    ``render(whites)`` gives (1 + whites, 3, N), with the colours as they are first. All are gamma-encoded
    0..1, and ``weights`` (N,) say how much each matters.
    """
    temperature, tint = map(float, white)
    kelvins, tinted = _planned(tuple(temperatures))
    limits = tint_limits or (min(tint, 0.0) - TINT_REACH, max(tint, 0.0) + TINT_REACH)
    a, b = _tint_shifts(tint, limits)

    whites = [(kelvin, tint) for kelvin in kelvins]
    renders = render(whites + [(kelvins[index], tint + shift) for index in tinted for shift in (a, b)])
    anchors, samples = renders[1 : 1 + len(kelvins)], Changes(renders, QUARTIC)
    tolerances = 1 + _SATURATED_TOLERANCE * (anchors.max(axis=1) - anchors.min(axis=1))
    weights = weights * (1 / tolerances).sum(axis=0)
    # One reweighting turns least squares toward the mean error, so that clipped colours bend it less.
    misses = samples.misses(samples.fitted(weights, _RIDGE, len(kelvins)))
    changes = samples.fitted(weights / (misses + _LEVEL), _RIDGE)

    # The parabola in tint through the anchor and its two tinted neighbours.
    rows = changes.reshape(len(changes), 1, -1)
    at_a, at_b = (rows[len(kelvins) + side :: 2] - rows.take(tinted, 0) for side in (0, 1))
    slope_and_curvature = (at_a * [[b * b], [-b]] - at_b * [[a * a], [-a]]) / (a * b * (b - a))
    parabolas = slope_and_curvature.reshape(len(tinted), 2, 3, -1)
    tint_terms = TintTerms(limits, tuple(kelvins[index] for index in tinted), parabolas)
    return Mappings(temperature, tint, kelvins, identity() + changes[: len(kelvins)], tint_terms)


@lru_cache(maxsize=8)
def _planned(temperatures: tuple[float, ...]) -> tuple[tuple[float, ...], tuple[int, ...]]:
    """The kelvins to store, and the places of those at which tint is sampled."""
    kelvins = checked_temperatures(temperatures)
    mireds = 1 / np.array(kelvins)
    return kelvins, tuple(sorted({int(np.abs(mireds - 1 / kelvin).argmin()) for kelvin in _TINT_KELVINS}))


def _tint_shifts(tint: float, limits: tuple[float, float]) -> tuple[float, float]:
    """Two shifts within the limits, well apart from zero and from each other."""
    near, far = sorted((limits[0] - tint, limits[1] - tint), key=abs)
    return _TINT_SAMPLED_AT * (near if abs(near) > abs(far) / 4 else far / 2), _TINT_SAMPLED_AT * far
