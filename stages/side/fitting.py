"""Fit the mappings at capture, from tiny renders under several whites (Afifi et al. 2019, Eq. 1)."""

from collections.abc import Callable, Iterable

import numpy as np

from stages.arrays import Floats
from stages.side.mappings import DEFAULT_TEMPERATURES, Mappings, TintTerms, checked_temperatures
from stages.side.polynomial import QUARTIC, fit_changes, identity

White = tuple[float, float]  # Kelvin and tint.
Render = Callable[[White | None], Floats]

TINT_REACH = 0.02  # Duv, beyond both the locus and the capture's own tint.
RIDGE = 1e-9


def fit_mappings(
    render: Render,
    weights: Floats,
    temperature: float,
    tint: float,
    temperatures: Iterable[float] = DEFAULT_TEMPERATURES,
    tint_limits: tuple[float, float] | None = None,
) -> Mappings:
    """Fit the mappings from `render(None)`, at the capture's own white, to `render((kelvin, tint))`.

    A render is (3, N), gamma-encoded 0..1, and `weights` (N,) say how much each of its colours matters.
    """
    kelvins = checked_temperatures(temperatures)
    tint_kelvins = _ends_and_middle(kelvins)
    limits = tint_limits or (min(tint, 0.0) - TINT_REACH, max(tint, 0.0) + TINT_REACH)

    own = render(None)
    anchors = {kelvin: render((kelvin, tint)) for kelvin in kelvins}
    changes = [anchor - own for anchor in anchors.values()]
    changes += [render((kelvin, limit)) - anchors[kelvin] for kelvin in tint_kelvins for limit in limits]
    fitted = fit_changes(own, np.array(changes), weights, QUARTIC, RIDGE)

    # The parabola in tint through both limits and the capture's own.
    shifts = np.array(limits) - tint
    at_limits = fitted[len(kelvins) :].reshape(len(tint_kelvins), 2, -1)
    parabolas = np.linalg.inv(np.column_stack([shifts, shifts**2])) @ at_limits
    tint_terms = TintTerms(limits, tint_kelvins, parabolas.reshape(len(tint_kelvins), 2, 3, -1))
    return Mappings(float(temperature), float(tint), kelvins, identity() + fitted[: len(kelvins)], tint_terms)


def _ends_and_middle(kelvins: tuple[float, ...]) -> tuple[float, ...]:
    middle = (1 / kelvins[0] + 1 / kelvins[-1]) / 2
    return tuple(sorted({kelvins[0], min(kelvins, key=lambda kelvin: abs(1 / kelvin - middle)), kelvins[-1]}))
