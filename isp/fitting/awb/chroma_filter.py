"""Training the log-chroma filter: a convex fit of its posterior to the true lights."""

from dataclasses import dataclass

import numpy as np
from numpy import fft

from isp.fitting.awb.descent import descend
from isp.fitting.awb.spectra import add_correlation, convolved, planes_of, spectra_of
from stages.arrays import Array, Floats
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.chroma_filter import (
    CANDIDATE_TINTS,
    WARM_QUARTERS,
    WARM_WINDOW,
    ChromaFilter,
    first_tint,
    unwindowed,
)
from stages.control.awb.evidence import CHANNELS
from stages.control.awb.histograms import TINTS, WARMTHS, grid_position

_LN2 = float(np.log(2))
_WARM_SHARES = (WARM_QUARTERS / 4).astype(np.float32)
# A camera's own images and an earlier filter have equal say when there are this many of them.
_PRIOR_IMAGES = 48
# This many images' spectra stay in the cache between the scores and their gradient.
_BATCH = 12


@dataclass(frozen=True)
class Recipe:
    """The Gaussian prior on the filter. Lengths are in bins and sizes in natural log-probability."""

    tap_size: float
    sharpening: float = 1.0
    """What the fitted scores are multiplied by. The prior leaves them less sure than they deserve to be."""
    unused: tuple[str, ...] = ()
    """Channels whose taps stay zero."""
    warm_size: float = 0.0
    """Zero for a filter without warm taps."""
    tap_smoothness: float = 3.6
    tap_reach: float = 2.5
    """Taps farther than this from the candidate light are held ever closer to zero."""
    bias_size: float = 4.0
    bias_smoothness: float = 4.8
    label_blur: float = 0.6
    rows: int = CANDIDATE_TINTS
    rounds: int = 25


OWN = Recipe(tap_size=1.1, sharpening=1.4)
GENERIC = Recipe(tap_size=0.8, warm_size=0.2, bias_size=2.7, label_blur=0.4, rounds=20)
"""Held more tightly, since other cameras differ and meet other lights."""
CAUTIOUS = Recipe(tap_size=0.6, unused=("highlights",))
"""For a generic fit to one or two cameras, which cannot show how highlights and lamps vary among others."""
RATIOS = Recipe(tap_size=2.3, bias_size=0.9, label_blur=0.4, rounds=20)


def scores_of(fitted: ChromaFilter, spectra: Array) -> Floats:
    """What ``Scorer`` computes, for many images at once."""
    banks = [fitted.taps] if fitted.warm_taps is None else [fitted.taps, unwindowed(fitted.warm_taps)]
    return np.asarray(_responses(spectra, spectra_of(np.array(banks)), len(fitted.bias)) + fitted.bias)


def fit_filter(
    spectra: Array, truths: Floats, prior: ChromaFilter | None, recipe: Recipe, weights: Floats | None = None
) -> ChromaFilter:
    """Minimise cross-entropy plus the prior's penalty on the departure from ``prior``, or from zero."""
    rows = len(prior.bias) if prior else recipe.rows
    unknowns = _Unknowns(recipe, spectra.shape[1], rows)
    labels = _labels(truths, rows, recipe.label_blur)
    importance = (np.ones(len(truths)) if weights is None else weights).astype(np.float32)[:, None, None]
    labels, start = importance * labels, np.zeros_like(labels)
    if prior:
        prior = _scaled(prior, _PRIOR_IMAGES / (_PRIOR_IMAGES + len(truths)))
        start += scores_of(prior, spectra) * _LN2

    def loss(noise: Floats) -> tuple[float, Floats]:
        banks, bias = unknowns.unpack(noise)
        filters, total = spectra_of(banks), float(noise @ noise / 2)
        by_tap, by_bias = np.zeros_like(filters), np.zeros_like(bias)
        for first in range(0, len(truths), _BATCH):
            batch = slice(first, first + _BATCH)
            scores = _responses(spectra[batch], filters, rows) + bias + start[batch]
            entropy, slopes = _cross_entropy(scores, labels[batch], importance[batch])
            total += entropy
            by_bias += slopes.sum(axis=0)
            for bank, shares in zip(by_tap, (1, _WARM_SHARES), strict=False):
                add_correlation(spectra[batch], spectra_of(slopes * shares, first_tint(rows)), bank)
        return total, unknowns.gradient(planes_of(by_tap), by_bias) + noise

    noise = descend(loss, np.zeros(unknowns.count, np.float32), recipe.rounds)
    banks, bias = (part.astype(np.float64) * recipe.sharpening / _LN2 for part in unknowns.unpack(noise))
    taps, warm_taps = banks[0], _windowed(banks[1]) if recipe.warm_size else None
    if prior:
        taps, bias = taps + prior.taps, bias + prior.bias
        if prior.warm_taps is not None:
            warm_taps = prior.warm_taps + (0 if warm_taps is None else warm_taps)
    return ChromaFilter(taps, bias - bias.mean(), warm_taps)


class _Unknowns:
    """A filter as white noise that the prior's kernels colour, which makes its fit well conditioned."""

    def __init__(self, recipe: Recipe, channels: int, rows: int) -> None:
        sizes = [recipe.tap_size, recipe.warm_size] if recipe.warm_size else [recipe.tap_size]
        used = [name not in recipe.unused for name in CHANNELS[:channels]]
        taps = [size * use * _kernel(recipe.tap_smoothness) for size in sizes for use in used]
        self._kernels = np.array([*taps, recipe.bias_size * _kernel(recipe.bias_smoothness)])[:, None]
        offsets = np.hypot(fft.fftfreq(TINTS, 1 / TINTS)[:, None], fft.fftfreq(WARMTHS, 1 / WARMTHS))
        envelope = 1 / np.hypot(1, offsets / recipe.tap_reach)
        envelopes = [envelope[None], envelope * unwindowed(np.ones((1, *WARM_WINDOW)))]
        self._envelopes = np.array(envelopes[: len(sizes)], np.float32)
        self._rows, self.count = rows, len(self._kernels) * TINTS * WARMTHS

    def unpack(self, noise: Floats) -> tuple[Array, Array]:
        """The taps and any warm taps, as one array of banks, and the bias."""
        planes = self._colored(noise)
        banks = planes[:-1].reshape(len(self._envelopes), -1, TINTS, WARMTHS)
        return banks * self._envelopes, planes[-1, : self._rows]

    def gradient(self, by_tap: Array, by_bias: Array) -> Array:
        planes = np.zeros((len(self._kernels), TINTS, WARMTHS), np.float32)
        planes[:-1], planes[-1, : self._rows] = (
            (by_tap * self._envelopes).reshape(-1, TINTS, WARMTHS),
            by_bias,
        )
        return self._colored(planes).reshape(-1)

    def _colored(self, noise: Array) -> Array:
        return planes_of(spectra_of(noise.reshape(-1, TINTS, WARMTHS)) * self._kernels)


def _scaled(fitted: ChromaFilter, factor: float) -> ChromaFilter:
    warm_taps = None if fitted.warm_taps is None else factor * fitted.warm_taps
    return ChromaFilter(factor * fitted.taps, factor * fitted.bias, warm_taps)


def _windowed(taps: Array) -> Array:
    rows, columns = WARM_WINDOW
    return np.roll(taps, (rows // 2, columns // 2), (1, 2))[:, :rows, :columns]


def _candidate_rows(rows: int) -> Array:
    return np.arange(rows) + first_tint(rows)


def _responses(spectra: Array, banks: Array, rows: int) -> Array:
    plain, *warm = (planes_of(convolved(spectra, taps), first_tint(rows), rows) for taps in banks)
    return plain + _WARM_SHARES * warm[0] if warm else plain


def _cross_entropy(scores: Array, weighted_labels: Array, weights: Array) -> tuple[float, Array]:
    """Its weighted sum, and its slope on each score. It overwrites the scores."""
    scores -= scores.max(axis=(1, 2), keepdims=True)
    odds = np.exp(np.maximum(scores, -40))
    totals = odds.sum(axis=(1, 2), keepdims=True)
    entropy = float(np.vdot(weights, np.log(totals))) - float(np.vdot(weighted_labels, scores))
    return entropy, odds * (weights / totals) - weighted_labels


def _kernel(smoothness: float) -> Array:
    """The spectrum that turns unit white noise into a smooth field of unit variance."""
    squared = (2 * np.pi) ** 2 * (fft.fftfreq(TINTS)[:, None] ** 2 + fft.rfftfreq(WARMTHS) ** 2)
    spectrum = 1 / (1 + squared * smoothness**2)
    return np.asarray(spectrum / np.sqrt(np.mean(spectrum**2)), np.float32)


def _labels(truths: Floats, rows: int, blur: float) -> Array:
    tint, warmth = grid_position(truths[:, 0], truths[:, 1])
    down = FLOAT.softmax(-((_candidate_rows(rows) - tint[:, None]) ** 2) / (2 * _LN2 * blur**2))
    across = FLOAT.softmax(-((np.arange(WARMTHS) - warmth[:, None]) ** 2) / (2 * _LN2 * blur**2))
    labels = down[:, :, None] * across[:, None]
    return np.asarray(labels * (labels > 1e-9), np.float32)
