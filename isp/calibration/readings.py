"""The black level and noise that single frames show, gathered into a tuning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from isp.frame import RawFrame
from isp.tuning.black import HIGHEST_BLACK, black_shares, has_black
from isp.tuning.file import Tuning, gain_of
from isp.tuning.tables import NoiseByGain
from stages.arrays import Floats
from stages.control.noise_estimation import estimate_noise
from stages.core.layout import LINEAR
from stages.core.signal import as_planes

_DIMMEST_LEVEL = 0.01


@dataclass(frozen=True, eq=False)
class Reading:
    gain: float
    noise: Floats
    """3×2 shot and read terms, or zeros if the frame could not show them."""
    black: Floats | None
    """The level that the frame states, or that a dark frame shows, as a tuning holds it."""
    level: float = 0.0
    """The frame's middle brightness, from 0 at black to 1 at white."""


def reading_of(frame: RawFrame, tuning: Tuning, gain: float | None) -> Reading | None:
    """None for linear RGB, which is no longer as the sensor gave it."""
    if frame.pattern == LINEAR:
        return None
    black = black_shares(frame.black_cell, frame).clip(max=HIGHEST_BLACK) if has_black(frame) else None
    frame = tuning.applied_to(frame)
    noise = estimate_noise(as_planes(frame.mosaic), frame.layout, frame.black_cell, frame.white_cell)
    low, high = frame.black_cell.mean(), frame.white_cell.mean()
    level = max((np.median(frame.mosaic[::7, ::7]) - low) / (high - low), _DIMMEST_LEVEL)
    return Reading(
        gain or gain_of(frame) or 1.0, np.column_stack([noise.shot, noise.read]), black, float(level)
    )


def with_readings(tuning: Tuning, lit: Sequence[Reading], dark: Sequence[Reading]) -> Tuning:
    """The tuning with the black level of the dark frames, or else that which the lit ones state, and noise.

    Its noise at gains that were not measured again stays.
    """
    blacks = [each.black for each in dark or lit if each.black is not None]
    if blacks:
        tuning = replace(tuning, black=np.median(blacks, axis=0))
    covered = _typical(dark)
    measured = _typical([_with_read_noise(each, covered) for each in lit if each.noise.any()])
    if not measured:
        return tuning
    known = zip(tuning.noise.gains, tuning.noise.terms, strict=True) if tuning.noise else ()
    rows = {_step(gain): (gain, terms) for gain, terms in known} | measured
    gains, terms_by_gain = zip(*(rows[step] for step in sorted(rows)), strict=True)
    return replace(tuning, noise=NoiseByGain(np.array(gains), np.array(terms_by_gain)))


def gains_without_noise(lit: Sequence[Reading], dark: Sequence[Reading]) -> list[float]:
    """The dark frames' gains at which no lit frame shows the shot noise."""
    steps = {_step(each.gain) for each in lit if each.noise.any()}
    return sorted(gain for step, (gain, _) in _typical(dark).items() if step not in steps)


def _with_read_noise(lit: Reading, covered: Mapping[int, tuple[float, Floats]]) -> Reading:
    """A lit frame knows the noise at its own level best. A dark one tells how much of it is read noise."""
    if _step(lit.gain) not in covered:
        return lit
    dark_gain, dark_terms = covered[_step(lit.gain)]
    read = dark_terms[:, 1] * lit.gain / dark_gain
    shot = (lit.noise @ (lit.level, 1) - read).clip(min=0) / lit.level
    return replace(lit, noise=np.column_stack([shot, read]))


def _typical(readings: Sequence[Reading]) -> dict[int, tuple[float, Floats]]:
    """The median gain and noise in each step of gain."""
    rows = {}
    for step in {_step(each.gain) for each in readings}:
        near = [each for each in readings if _step(each.gain) == step]
        gain = float(np.median([each.gain for each in near]))
        rows[step] = gain, np.median([each.noise * gain / each.gain for each in near], axis=0).clip(max=1)
    return rows


def _step(gain: float) -> int:
    """Half a stop wide, since automatic exposure gives each frame a gain of its own."""
    return round(2 * np.log2(gain))
