"""Fit mappings to renders of the same colours under several whites (Afifi et al. 2019, Eq. 1)."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from stages.arrays import Floats
from stages.side.mappings import DEFAULT_TEMPERATURES, Mappings, TintTerms, checked_temperatures
from stages.side.polynomial import QUARTIC, expand, fit_changes, identity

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
    kelvins = checked_temperatures(temperatures)
    mireds = 1 / np.array(kelvins)
    tinted = sorted({int(np.abs(mireds - 1 / kelvin).argmin()) for kelvin in _TINT_KELVINS})
    limits = tint_limits or (min(tint, 0.0) - TINT_REACH, max(tint, 0.0) + TINT_REACH)
    shifts = _tint_shifts(tint, limits)

    whites = [(kelvin, tint) for kelvin in kelvins]
    renders = render(whites + [(kelvins[index], tint + shift) for index in tinted for shift in shifts])
    own, anchors = renders[0], renders[1 : 1 + len(kelvins)]
    terms, shifted = expand(own, QUARTIC), np.subtract(renders[1:], own, dtype=np.float64)
    tolerances = 1 + _SATURATED_TOLERANCE * (anchors.max(axis=1) - anchors.min(axis=1))
    weights = weights * (1 / tolerances).mean(axis=0)
    # One reweighting turns least squares toward the mean error, so that clipped colours bend it less.
    first = identity() + fit_changes(terms, shifted[: len(kelvins)], weights, _RIDGE)
    errors = (first @ terms).clip(0, 1) - anchors
    misses = np.sqrt(np.einsum("wcn,wcn->wn", errors, errors)).mean(axis=0)
    changes = fit_changes(terms, shifted, weights / (misses + _LEVEL), _RIDGE)

    # The parabola in tint through the anchor and its two tinted neighbours.
    by_tint = changes[len(kelvins) :].reshape(len(tinted), 2, -1) - changes[tinted].reshape(
        len(tinted), 1, -1
    )
    parabolas = np.linalg.solve(np.column_stack([shifts, shifts**2]), by_tint).reshape(len(tinted), 2, 3, -1)
    tint_terms = TintTerms(limits, tuple(kelvins[index] for index in tinted), parabolas)
    return Mappings(temperature, tint, kelvins, identity() + changes[: len(kelvins)], tint_terms)


def _tint_shifts(tint: float, limits: tuple[float, float]) -> Floats:
    """Two shifts within the limits, well apart from zero and from each other."""
    near, far = sorted((limits[0] - tint, limits[1] - tint), key=abs)
    return _TINT_SAMPLED_AT * np.array([near if abs(near) > abs(far) / 4 else far / 2, far])
