"""What was measured under a few lights or at a few gains, and its value anywhere between."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Floats
from stages.control.noise import GRAY_CARD, NoiseModel

MAX_ROWS = 256
MAX_ROW_KELVIN, MAX_GAIN = 1e6, 1e5


@dataclass(frozen=True, eq=False)
class ByTemperature:
    """Linear in kelvin between the lights and held beyond them, as in a Raspberry Pi's firmware."""

    kelvins: Floats
    values: Floats
    """One row, of any shape, for each light."""

    def __post_init__(self) -> None:
        _check_rows(self.kelvins, self.values, 1, MAX_ROW_KELVIN, "temperatures")

    def at(self, kelvin: ArrayLike) -> Floats:
        return _between(self.kelvins, self.values, kelvin)

    def weights(self, kelvin: ArrayLike) -> Floats:
        """Each light's share in the value at this temperature."""
        return _between(self.kelvins, np.eye(len(self.kelvins)), kelvin)


@dataclass(frozen=True, eq=False)
class NoiseByGain:
    """Variances are linear in the analogue gain between the rows, and proportional to it beyond them."""

    gains: Floats
    terms: Floats
    """N×3×2: for each gain and colour, ``NoiseModel``'s shot and read terms."""

    def __post_init__(self) -> None:
        _check_rows(self.gains, self.terms, 1 / MAX_GAIN, MAX_GAIN, "gains")
        if self.terms.shape[1:] != (3, 2) or not ((self.terms >= 0) & (self.terms <= 1)).all():
            raise ValueError("the noise needs a shot and a read term from 0 to 1 for each gain and colour.")

    def at(self, gain: float) -> NoiseModel:
        beyond = gain / np.clip(gain, self.gains[0], self.gains[-1])
        return NoiseModel.of(np.minimum(_between(self.gains, self.terms, gain) * beyond, 1))

    def like(self, measured: NoiseModel) -> NoiseModel:
        """The model at the gain, from the lowest up, at which middle grey is as noisy as was measured."""
        variances = (self.terms[:, 1] @ (GRAY_CARD, 1)).clip(min=1e-20)
        variance = measured.sigma([GRAY_CARD])[1] ** 2
        gain = np.interp(variance, np.maximum.accumulate(variances), self.gains)
        return self.at(gain * max(variance / variances.max(), 1))


def _check_rows(places: Floats, values: Floats, lowest: float, highest: float, name: str) -> None:
    if places.ndim != 1 or not 1 <= len(places) <= MAX_ROWS or values.shape[:1] != places.shape:
        raise ValueError(f"a table needs 1 to {MAX_ROWS} {name}, and one row for each.")
    if not (places[0] >= lowest and places[-1] <= highest and (places[1:] > places[:-1]).all()):
        raise ValueError(f"the {name} must rise, and lie from {lowest:g} to {highest:,.0f}.")


def _between(places: Floats, values: Floats, place: ArrayLike) -> Floats:
    position = np.asarray(np.interp(np.asarray(place, np.float64), places, np.arange(len(places))))
    index = position.astype(int)
    below, above = values[index], values[np.minimum(index + 1, len(places) - 1)]
    share = (position - index).reshape(index.shape + (1,) * (values.ndim - 1))
    return np.asarray(below + share * (above - below))
