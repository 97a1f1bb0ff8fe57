"""Black and white levels, and where a sensor really clips when that is below the level that its file states.

Left alone, such highlights pass for valid colour, and the white-balance gains turn them magenta.
"""

from dataclasses import replace

import numpy as np

from isp.frame import RawFrame
from stages.arrays import Array
from stages.control.noise import NoiseModel

_SAMPLED_PIXELS = 250_000
# As shares of the stated range: the lowest ceiling that is usual, and the lowest that is believed at all.
_USUAL_CEILING, _LOWEST_CEILING = 0.75, 0.2
# How much a ceiling varies between pixels; and a spread that shot noise allows no lit surface.
_SPREAD, _SHARP_SPREAD = 0.02, 0.0025
_FEWEST_CODES, _FEWEST_STEPS = 128, 16
_FEWEST_CLIPPED, _HOT_PIXELS = 8, 3
_PILE_UP = 4


def plain_levels(levels: Array) -> float | list[float]:
    """One number where all are equal, else a flat list."""
    return float(levels.max()) if np.ptp(levels) == 0 else levels.ravel().tolist()


def is_unbalanced(frame: RawFrame) -> bool:
    """Whether white is known to give each colour another level, so that it cannot pass for a ceiling."""
    return frame.as_shot is not None and bool(np.ptp(np.log(frame.as_shot)) > 0.1)


def with_true_white(frame: RawFrame) -> RawFrame:
    """``frame``, with a lower white level if two colours pile up against the same ceiling beneath it.

    A bright surface piles up too, but at a different level in each colour, since sensors are not balanced.
    """
    colors, period = frame.layout.colors, frame.layout.period
    step = period * max(round((frame.width * frame.height / _SAMPLED_PIXELS) ** 0.5), 1)
    planes = np.atleast_3d(frame.mosaic)
    sites = [planes[y::step, x::step, plane].ravel() for plane, y, x in np.ndindex(colors.shape)]
    by_color = [
        np.concatenate([sites[i] for i in np.flatnonzero(colors == c)]) for c in sorted({*colors.flat})
    ]
    black, white = float(frame.black_cell.max()), float(frame.white_cell.min())
    ceiling, baseline = _shared_ceiling(by_color, black, white, _SPREAD, 2), frame.baseline_exposure
    if ceiling is None and is_unbalanced(frame):
        ceiling = _low_ceiling(by_color, black, white)
        # A maker that leaves the top stops empty may already ask for them back.
        if ceiling is not None and baseline > (stops := np.log2((white - black) / (ceiling - black))) - 0.15:
            baseline -= float(stops)
    if ceiling is None or ceiling >= white - _SPREAD * (white - black) / 4:
        return frame
    gain, noise = (white - black) / (ceiling - black), frame.noise
    if isinstance(noise, NoiseModel):
        noise = NoiseModel(noise.shot * gain, noise.read * gain**2)
    return replace(frame, white_level=ceiling, baseline_exposure=baseline, noise=noise)


def _low_ceiling(by_color: list[Array], black: float, white: float) -> int | None:
    """A ceiling far below white takes more proof, since a yellow surface is as bright in red as in green.

    Nothing may lie above it, the scene must run up to it, and it must be sharp or hold all three colours.
    """
    if min(values.size for values in by_color) < _FEWEST_CLIPPED:
        return None
    top = max(float(np.partition(values, -_HOT_PIXELS - 1)[-_HOT_PIXELS - 1]) for values in by_color)
    share = (top - black) / (white - black)
    if top - black < _FEWEST_CODES or not _LOWEST_CEILING < share < _USUAL_CEILING + 2 * _SPREAD:
        return None
    upper_half = (black + top) / 2
    reaching = [values for values in by_color if values.max() > top - _SPREAD * (top - black)]
    ceiling = _shared_ceiling(reaching, black, top, _SHARP_SPREAD, 2)
    ceiling = ceiling or _shared_ceiling(reaching, black, top, _SPREAD, 3)
    if ceiling is None:
        return None
    steps = (np.unique(values[(values > upper_half) & (values < ceiling)]).size for values in reaching)
    return ceiling if max(steps) >= _FEWEST_STEPS else None


def _shared_ceiling(
    by_color: list[Array], black: float, white: float, share: float, count: int
) -> int | None:
    """The level in the top quarter at which ``count`` colours pile up, to within a ``share`` of the range."""
    lowest, spread = black + _USUAL_CEILING * (white - black), share * (white - black)
    ceilings = sorted(filter(None, (_ceiling(values[values > lowest], spread) for values in by_color)))
    return ceilings[0] if len(ceilings) >= count and ceilings[count - 1] - ceilings[0] <= spread else None


def _ceiling(values: Array, spread: float) -> int | None:
    """The foot of the pile at the top of a colour's histogram, if there is one."""
    if values.size < _FEWEST_CLIPPED:
        return None
    # A few hot pixels may lie above the ceiling.
    top = np.sort(values)[-_HOT_PIXELS - 1]
    pile = values[values > top - spread]
    beneath = np.count_nonzero(values > top - 2 * spread) - pile.size
    if pile.size < max(_FEWEST_CLIPPED, _PILE_UP * beneath):
        return None
    return int(np.sort(pile)[pile.size // 5])
