"""What the user asked of white balance and exposure."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Self

import numpy as np

from isp.base.errors import IspError, blaming, nearest
from stages.color.locus import PRESETS, check_tint, parse_temperature

AUTO, AS_SHOT = "auto", "as-shot"
MAX_STOPS = 10


@dataclass(frozen=True)
class WhiteSetting:
    """Automatic, unless one of the first three fields says otherwise."""

    kelvin: float | None = None
    gains: tuple[float, ...] | None = None
    as_shot: bool = False
    tint: float | None = None

    @classmethod
    def parse(cls, wb: str | float | Sequence[float], tint: float | None = None) -> Self:
        with blaming("white balance"):
            tint = None if tint is None else check_tint(tint)
            if np.ndim(wb) > 0 or "," in str(wb):
                return cls(gains=_gains(wb), tint=tint)
            word = str(wb).strip().lower().replace("_", "-")
            if word in (AUTO, AS_SHOT):
                return cls(as_shot=word == AS_SHOT, tint=tint)
            if word[:1].isalpha() and word not in PRESETS:
                raise ValueError(f"{wb!r} is not a setting. {nearest(word, (AUTO, AS_SHOT, *PRESETS))}")
            return cls(kelvin=parse_temperature(word), tint=tint)


def _gains(wb: object) -> tuple[float, ...]:
    try:
        gains = tuple(float(gain) for gain in (wb.split(",") if isinstance(wb, str) else np.asarray(wb)))
    except (TypeError, ValueError):
        gains = ()
    if len(gains) != 3 or not all(0 < gain < inf for gain in gains) or max(gains) > 64 * min(gains):
        raise ValueError(
            f"gains must be three positive numbers within a ratio of 64, such as 1.9,1,1.6, not {wb!r}."
        )
    return gains


def parse_exposure(exposure: str | float) -> float | None:
    """Stops, or None for automatic exposure."""
    if str(exposure).strip().lower() == AUTO:
        return None
    try:
        if abs(float(exposure)) <= MAX_STOPS:
            return float(exposure)
    except (TypeError, ValueError):
        pass
    raise IspError(f"exposure must be auto, or stops from {-MAX_STOPS} to {MAX_STOPS}, not {exposure!r}.")
