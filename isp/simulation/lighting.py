"""The lights of a simulated sequence, one after another."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from isp.base.errors import IspError
from stages.arrays import Floats
from stages.spelling import parse_number

MAINS_HZ = (0, 50, 60)
_MOST_STOPS = 20
_MOST_FRAMES = 10_000
_RIPPLE = 0.3
"""How far a flickering lamp swings about its mean."""


class Spell(NamedTuple):
    """Some frames under one light."""

    light: str | float
    stops: float
    """Its brightness, from that at which the first frame is exposed as a still is."""
    frames: int
    mains_hz: int = 0
    """The supply of a lamp that flickers."""

    def level(self, starts: Floats, seconds: float) -> Floats:
        """The mean brightness over exposures of this length."""
        rate = 2 * self.mains_hz
        swing = _RIPPLE * np.sinc(rate * seconds) * np.cos(2 * np.pi * rate * (starts + seconds / 2))
        return np.asarray(2**self.stops * (1 + swing * bool(rate)))


def spells_of(lights: str | Sequence[Sequence[Any]]) -> list[Spell]:
    """From ``"daylight:0:20,tungsten:-4:60:50"``, or from a tuple for each light."""
    spells = list(map(_spell, lights.split(",") if isinstance(lights, str) else lights))
    if not 1 <= sum(spell.frames for spell in spells) <= _MOST_FRAMES:
        raise IspError(f"a sequence has 1 to {_MOST_FRAMES:,} frames. Change the lights' counts.")
    return spells


def _spell(entry: str | Sequence[Any]) -> Spell:
    try:
        parts: list[Any] = entry.split(":") if isinstance(entry, str) else list(entry)
        light, stops, *counts = parts
        frames, mains = (parse_number(each, "hz") for each in (counts if len(counts) > 1 else [*counts, 0]))
        stops = parse_number(stops, "ev")
    except (TypeError, ValueError):
        raise IspError(f"{entry!r} is not LIGHT:STOPS:FRAMES, such as tungsten:-4:60.") from None
    if abs(stops) > _MOST_STOPS or frames < 1 or not frames.is_integer() or mains not in MAINS_HZ:
        raise IspError(
            f"{entry!r} needs stops within ±{_MOST_STOPS}, a whole number of frames from 1, "
            "and for a flickering lamp a supply of 50 or 60 Hz."
        )
    return Spell(light, stops, int(frames), int(mains))
