"""The mappings that a picture carries, and their blend for any white (Afifi et al. 2019, Eq. 3)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stages.arrays import Floats
from stages.side.polynomial import identity

AUTHORS_TEMPERATURES = (2500.0, 4000.0, 5500.0, 7000.0, 8500.0)
# Their first gap is as wide in 1/T as all the others together, and household light falls in its middle.
DEFAULT_TEMPERATURES = tuple(sorted((*AUTHORS_TEMPERATURES, 3100.0)))
MAX_TEMPERATURES = 10  # What 6 KB of metadata holds.
KELVIN_LIMITS = (1000.0, 100_000.0)

# A file holds temperatures as float32 and a message prints them rounded; both still count as in range.
_KELVIN_SLACK = 0.5
_TINT_SLACK = 5e-5


@dataclass(frozen=True, eq=False)
class TintTerms:
    """What a change of tint by d adds to a mapping: d × slope + d² × curvature."""

    limits: tuple[float, float]  # Lowest and highest tint, in Duv.
    temperatures: tuple[float, ...]  # Ascending kelvin.
    matrices: Floats  # (temperatures, 2, 3, 34): slope and curvature.


@dataclass(frozen=True, eq=False)
class Mappings:
    """Polynomials that take a picture's gamma-encoded colours to their values under other whites."""

    temperature: float  # The picture's own white, in kelvin...
    tint: float  # ...and Duv.
    temperatures: tuple[float, ...]  # Ascending kelvin.
    matrices: Floats  # (temperatures, 3, 34), all at the picture's own tint.
    tint_terms: TintTerms | None = None  # The paper's own files have none.

    @property
    def temperature_range(self) -> tuple[float, float]:
        return min(self.temperatures[0], self.temperature), max(self.temperatures[-1], self.temperature)

    @property
    def tint_range(self) -> tuple[float, float]:
        return self.tint_terms.limits if self.tint_terms else (self.tint, self.tint)

    def anchors(self) -> tuple[list[float], Floats]:
        """The temperatures and matrices to blend: those stored, and the identity at the picture's own."""
        by_kelvin = dict(zip(self.temperatures, self.matrices, strict=True)) | {self.temperature: identity()}
        kelvins = sorted(by_kelvin)
        return kelvins, np.array([by_kelvin[kelvin] for kelvin in kelvins])

    def blend(self, kelvin: float, tint: float | None = None) -> Floats:
        """The 3×34 mapping to this white, by default at the picture's own tint."""
        coldest, hottest = self.temperature_range
        if not coldest - _KELVIN_SLACK <= kelvin <= hottest + _KELVIN_SLACK:
            raise ValueError(f"{kelvin:g} K is outside the stored range, {coldest:.0f} to {hottest:.0f} K")
        lowest, highest = self.tint_range
        if tint is not None and not lowest - _TINT_SLACK <= tint <= highest + _TINT_SLACK:
            raise ValueError(f"tint {tint:g} is outside the stored range, {lowest:.4f} to {highest:.4f}")
        matrix = interpolate(*self.anchors(), kelvin)
        if tint is None or self.tint_terms is None:
            return matrix
        slope, curvature = interpolate(self.tint_terms.temperatures, self.tint_terms.matrices, kelvin)
        shift = tint - self.tint
        return np.asarray(matrix + shift * slope + shift**2 * curvature)


def interpolate(temperatures: Iterable[float], values: Floats, kelvin: float) -> Floats:
    """Blend the values of the two temperatures around `kelvin`, linearly in 1/T. The ends hold."""
    position = float(np.interp(-1 / kelvin, [-1 / each for each in temperatures], np.arange(len(values))))
    below = int(position)
    above = min(below + 1, len(values) - 1)
    return np.asarray(values[below] + (position - below) * (values[above] - values[below]))


def checked_temperatures(temperatures: Iterable[float]) -> tuple[float, ...]:
    """A user's list as a file would hold it: ascending, float32, without repeats."""
    listed = [float(kelvin) for kelvin in temperatures]
    for kelvin in listed:
        if not KELVIN_LIMITS[0] <= kelvin <= KELVIN_LIMITS[1]:
            raise ValueError(f"{kelvin:g} K is not a colour temperature")
    kelvins = tuple(sorted({float(np.float32(kelvin)) for kelvin in listed}))
    if not 2 <= len(kelvins) <= MAX_TEMPERATURES:
        raise ValueError(f"mappings need 2 to {MAX_TEMPERATURES} different temperatures, not {len(kelvins)}")
    return kelvins
