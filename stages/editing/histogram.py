"""The RGB-uv histogram, which describes an image's colour cast (Afifi et al. 2019, Eqs. 3 to 5)."""

import numpy as np

from stages.arrays import Array, Floats
from stages.color import srgb
from stages.editing.pixels import sample_pixels

BINS = 60
SIZE = 3 * BINS * BINS
_REACH = 3.2  # Of the log-chroma axes, each way.
_THUMBNAIL_SIDE, _PIXELS_A_SIDE = 64, 8
_DARKEST = 0.5 / 255


def rgb_uv_histogram(image: Array, alpha: Array | None = None) -> Floats:
    """The square roots of three 60×60 log-chroma histograms, weighted by brightness, as one vector."""
    colors = _thumbnail(image, alpha)
    brightness = np.sqrt((colors * colors).sum(axis=0))
    logs = np.log(np.maximum(colors, _DARKEST))
    layers = []
    for channel, others in enumerate(([1, 2], [0, 2], [0, 1])):
        # A strong cast clips a channel to zero. Such pixels say much, so they stay, in the outermost bins.
        u, v = np.clip(((logs[channel] - logs[others]) / _REACH + 1) * BINS / 2, 0, BINS - 1).astype(int)
        layers.append(np.bincount(u * BINS + v, brightness, BINS * BINS))
    return np.sqrt(np.concatenate(layers) / max(brightness.sum(), 1e-12), dtype=np.float32)


def _thumbnail(image: Array, alpha: Array | None) -> Floats:
    """An integer image's colours, (3, N) in 0..1, at the size of those that the shipped model was fitted to.

    Noise and fine detail widen a histogram, so every image is averaged down alike, in linear light.
    Mostly transparent pixels count as black, which has no weight.
    """
    side = _THUMBNAIL_SIDE * _PIXELS_A_SIDE
    light = srgb.decode(sample_pixels(image, side))
    if alpha is not None:
        opacity = sample_pixels(alpha[..., None], side)
        light *= 2 * opacity > opacity.max()
    for axis in (1, 2):
        size = light.shape[axis]
        starts = np.unique(np.arange(_THUMBNAIL_SIDE) * size // _THUMBNAIL_SIDE)
        counts = np.diff(starts, append=size).reshape(-1, *[1] * (2 - axis))
        light = np.add.reduceat(light, starts, axis) / counts
    return srgb.encode(light).reshape(3, -1)
