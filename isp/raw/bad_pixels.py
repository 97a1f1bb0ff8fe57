"""Replace the pixels that a file names as bad, from good ones at the same position of the colour cell."""

import numpy as np

from stages.arrays import Array, Mask

_DIRECTIONS = np.array([(0, 1), (1, 0), (1, 1), (1, -1)])
_FARTHEST_CELL = 16
# A file that calls more of its pixels bad than this is not describing defects.
_MOST_SHARE, _ALWAYS_ALLOWED = 0.05, 4096


def repair(samples: Array, bad: Mask, period: int) -> bool:
    """Mend one plane in place, along the direction in which it changes least. True if all were mended."""
    if np.count_nonzero(bad) > max(_MOST_SHARE * bad.size, _ALWAYS_ALLOWED):
        return False
    pending = np.argwhere(bad)
    for cells in range(1, _FARTHEST_CELL + 1):
        if not len(pending):
            break
        steps = cells * period * _DIRECTIONS[:, None]
        before, after = (_good_values(samples, bad, pending + sign * steps) for sign in (-1, 1))
        # A direction with one good end counts only where none has two.
        change = np.nan_to_num(np.abs(before - after), nan=1e30)
        before, after = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
        best = np.where(np.isnan(before), np.inf, change).argmin(axis=0)
        values = np.take_along_axis((before + after) / 2, best[None], 0)[0]
        found = ~np.isnan(values)
        samples[tuple(pending[found].T)] = values[found] + (0.5 if samples.dtype.kind == "u" else 0)
        pending = pending[~found]
    return not len(pending)


def _good_values(samples: Array, bad: Mask, places: Array) -> Array:
    """The samples at ``places``, with NaN for those that are bad or outside."""
    inside = np.clip(places, 0, np.array(samples.shape) - 1)
    index = inside[..., 0], inside[..., 1]
    return np.where((inside == places).all(axis=-1) & ~bad[index], samples[index].astype(np.float64), np.nan)
