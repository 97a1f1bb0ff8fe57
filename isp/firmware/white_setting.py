"""What the user asked of white balance and exposure."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from isp.base.errors import IspError, blaming, nearest, warn
from stages.color.locus import ILLUMINANTS, PRESETS, check_tint, parse_temperature
from stages.spelling import choose, parse_number, parse_numbers

AUTO, AS_SHOT = "auto", "as-shot"
MAX_STOPS = 10


@dataclass(frozen=True)
class WhiteSetting:
    """Automatic, unless one of the first three fields says otherwise."""

    kelvin: float | None = None
    gains: tuple[float, ...] | None = None
    as_shot: bool = False
    tint: float | None = None
    is_tint_implied: bool = False
    """The tint came with the name of a standard light, and goes with it."""

    @property
    def is_stated(self) -> bool:
        return self.as_shot or self.kelvin is not None or self.gains is not None

    @classmethod
    def parse(cls, wb: str | float | Sequence[float], tint: str | float | None = None) -> Self:
        with blaming("white balance"):
            duv = None if tint is None else check_tint(tint)
            if np.ndim(wb) > 0 or _is_list(str(wb)):
                return cls(gains=_gains(wb), tint=duv)
            names = (AUTO, AS_SHOT, *PRESETS, *ILLUMINANTS)
            name = choose(wb, names)
            if name in (AUTO, AS_SHOT):
                return cls(as_shot=name == AS_SHOT, tint=duv)
            if name is None and str(wb).strip()[:1].isalpha():
                raise ValueError(f"{wb!r} is not a setting. {nearest(str(wb), names)}")
            if name in ILLUMINANTS and duv is None:
                return cls(kelvin=parse_temperature(name), tint=ILLUMINANTS[name][1], is_tint_implied=True)
            return cls(kelvin=parse_temperature(str(wb)), tint=duv)

    def updated(self, wb: str | float | Sequence[float] | None, tint: str | float | None) -> Self:
        """This setting with whichever of the two is not None in place of its own."""
        if wb is not None:
            return self.parse(wb, self.tint if tint is None and not self.is_tint_implied else tint)
        return (
            self if tint is None else replace(self, tint=self.parse(AUTO, tint).tint, is_tint_implied=False)
        )


def _is_list(text: str) -> bool:
    """One comma may be that of 5,500K."""
    with suppress(ValueError):
        parse_temperature(text)
        return False
    return "," in text or (len(text.split()) > 2 and not text.strip()[:1].isalpha()) or ";" in text


def _gains(wb: object) -> tuple[float, ...]:
    try:
        gains = tuple(parse_numbers(wb))
    except ValueError:
        gains = ()
    if len(gains) != 3 or min(gains) <= 0 or max(gains) > 64 * min(gains):
        raise ValueError(
            f"gains must be three positive numbers within a ratio of 64, such as 1.9,1,1.6, not {wb!r}."
        )
    red, green, blue = gains
    # A sensor's green is its strongest colour, so no light calls for the least gain in both of the others.
    if max(red, blue) < green and 2 * red * blue < green**2:
        warn(
            f"the gains {red:g},{green:g},{blue:g} look like a light's colour. "
            f"Gains are its inverse: try --wb {green / red:.3g},1,{green / blue:.3g}."
        )
    return gains


def parse_exposure(exposure: str | float) -> float | None:
    """Stops, or None for automatic exposure."""
    if choose(exposure, [AUTO]):
        return None
    with suppress(ValueError):
        if abs(stops := parse_number(exposure, "ev", "stops", "stop")) <= MAX_STOPS:
            return stops
    raise IspError(f"exposure must be auto, or stops from {-MAX_STOPS} to {MAX_STOPS}, not {exposure!r}.")
