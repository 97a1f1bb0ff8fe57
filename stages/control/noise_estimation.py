"""Measuring a sensor's noise on one frame of any scene.

Noise is as strong at middle frequencies as at high ones, and texture is stronger at the middle ones. So the
middle frequencies of a tile say whether it is flat, and its high ones then give the variance. The two are
independent in white noise, so choosing the flattest tiles does not bias the result (Ponomarenko et al. 2007).
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stages.arrays import Array, Floats, Mask
from stages.control.noise import NoiseModel
from stages.core.layout import Layout

_SIDE = 8
"""A tile's side, in cells. Each position of the cell gives one patch of that many samples squared."""
_MOST_PATCHES = 8192
_ROUNDS = 12
_FLAT = 1.15
"""How far a flat tile's middle frequencies may exceed the model."""
_LEAST_SHARE, _LEAST_TILES = 0.02, 4
_OWN_MODEL = 1.3
"""A colour whose variance is off the shared model by this factor has had a gain of its own."""


class Patches(NamedTuple):
    """By tile and position of the cell, on the scale from black to white."""

    level: Floats
    middle: Floats
    high: Floats


def estimate_noise(samples: Array, layout: Layout, black: Floats, white: Floats) -> NoiseModel:
    """The noise in planes × rows × columns of sensor codes, whose levels are given like ``layout.colors``.

    A frame too small to measure has none. One that is fine grain all over is taken to be noisy.
    """
    patches = measure_patches(samples, layout, black, white)
    if patches is None:
        return NoiseModel.of((0, 0))
    # Rounding to whole codes is the least noise that there can be.
    floor = 1 / 12 / float((white - black).max()) ** 2
    terms = _fitted(patches, layout.colors.ravel(), floor)
    # Eight significant bits, so that the last bits of a machine's sums do not reach the registers.
    mantissa, exponent = np.frexp(terms.clip(0, 1))
    return NoiseModel.of(np.ldexp(np.rint(mantissa * 256) / 256, exponent))


def measure_patches(samples: Array, layout: Layout, black: Floats, white: Floats) -> Patches | None:
    """The patches that the model is fitted to, or None if too few of them are unclipped."""
    if min(samples.shape[1:]) < _SIDE * layout.period:
        return None
    tiles = _tiles(samples, layout.period)
    tiles = tiles[_unclipped(tiles, black.ravel(), white.ravel())]
    return _measured(tiles, black.ravel(), white.ravel()) if len(tiles) >= _LEAST_TILES else None


def _tiles(samples: Array, period: int) -> Array:
    """Evenly spread tiles × positions of the cell × samples."""
    planes, height, width = samples.shape
    side, positions = _SIDE * period, planes * period * period
    stride = max(np.sqrt(height * width * positions / _MOST_PATCHES), side / 2)
    step = int(np.ceil(stride / period)) * period
    windows = sliding_window_view(samples, (side, side), axis=(1, 2))[:, ::step, ::step]
    cells = np.ascontiguousarray(windows).reshape(planes, -1, _SIDE, period, _SIDE, period)
    return cells.transpose(1, 0, 3, 5, 2, 4).reshape(-1, positions, _SIDE * _SIDE)


def _unclipped(tiles: Array, black: Floats, white: Floats) -> Mask:
    """Clipping hides noise. Sensors often clip short of their stated levels, so the extremes count too."""
    top, bottom = np.minimum(tiles.max(axis=(0, 2)), white), tiles.min(axis=(0, 2))
    blown = ((tiles >= top[:, None]).sum(axis=2) > 2) & (top > (black + white) / 2)
    crushed = ((tiles <= bottom[:, None]).sum(axis=2) > 6) & (bottom <= black + 1)
    blank = (np.ptp(tiles, axis=2) == 0) & (tiles[:, :, 0] <= black + 1)
    lit: Mask = ~(blown | blank).any(axis=1)
    whole: Mask = lit & ~crushed.any(axis=1)
    return whole if whole.sum() >= lit.sum() / 10 else lit


def _measured(tiles: Array, black: Floats, white: Floats) -> Patches:
    index = np.arange(_SIDE)
    cosines = np.cos(np.pi * index[:, None] * (index + 0.5) / _SIDE)
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True)
    mean, span = tiles.mean(axis=2), white - black
    centered = (tiles - mean[..., None]).astype(np.float32).reshape(-1, _SIDE * _SIDE)
    power = np.square(centered @ np.kron(cosines, cosines).T.astype(np.float32)).reshape(tiles.shape)
    order = (index[:, None] + index).ravel()
    # Row and column noise lies on the axes, and is no texture.
    off_axes = np.outer(index, index).ravel() > 0
    middle, high = (order < 8) & off_axes, order >= 8
    return Patches(
        ((mean - black) / span).clip(min=0),
        power[..., middle].mean(axis=2) / span**2,
        power[..., high].mean(axis=2) / span**2,
    )


def _fitted(patches: Patches, colors: Array, floor: float) -> Floats:
    """(shot, read) by colour. Each round keeps the tiles that the last round's model calls flat."""
    level, middle, high = patches
    least = max(round(len(level) * _LEAST_SHARE), _LEAST_TILES)
    expected = np.full(level.shape, np.median(high) + floor)
    terms = np.zeros((3, 2))
    for _ in range(_ROUNDS):
        roughness = (middle / expected).mean(axis=1)
        flat = roughness <= max(_FLAT, np.partition(roughness, least - 1)[least - 1])
        # Fine patterns can leave the middle frequencies empty. No noise strays this far.
        excess = (high / expected).mean(axis=1)
        flat &= excess <= 2.5 * max(np.median(excess[flat]), 1)
        terms[:] = _line(level[flat], high[flat], expected[flat])
        for color in np.unique(colors):
            own = np.ix_(flat, colors == color)
            shared = terms[color, 0] * level[own] + terms[color, 1] + floor
            ratio = float((high[own] / shared).mean())
            if not 1 / _OWN_MODEL < ratio < _OWN_MODEL:
                terms[color] *= ratio
        expected = terms[colors, 0] * level + terms[colors, 1] + floor
    # What is left of texture in the flattest tiles shows as a spectrum that still falls.
    slope = (middle[flat] / expected[flat]).mean()
    return terms / max(slope / _FLAT, 1)


def _line(level: Floats, variance: Floats, expected: Floats) -> tuple[float, float]:
    """The slope and intercept, neither negative, with the least relative error."""
    weight = expected**-2 / (expected**-2).sum()
    mean_level, mean_variance = (weight * level).sum(), (weight * variance).sum()
    spread = (weight * (level - mean_level) ** 2).sum()
    # A frame of one brightness cannot show a slope, and its patches' means vary by their noise alone.
    # Well above black, nearly all noise is the light's own.
    if spread <= mean_variance / 16:
        is_dark = mean_level**2 <= 4 * mean_variance
        return (0.0, mean_variance) if is_dark else (mean_variance / mean_level, 0.0)
    shot = max((weight * (level - mean_level) * variance).sum() / spread, 0)
    if shot * mean_level > mean_variance:
        return (weight * level * variance).sum() / (weight * level**2).sum(), 0.0
    return shot, mean_variance - shot * mean_level
