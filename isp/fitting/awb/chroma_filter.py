"""Training the log-chroma filter: a convex fit of its posterior to the true lights."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.optimize import minimize

from stages.arrays import Array, Floats
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.chroma_filter import CANDIDATE_TINTS, ChromaFilter
from stages.control.awb.evidence import CHANNELS
from stages.control.awb.histograms import TINTS, WARMTHS, grid_position

_LN2 = float(np.log(2))


@dataclass(frozen=True)
class Recipe:
    """The Gaussian prior on the filter. Lengths are in bins and sizes in natural log-probability."""

    tap_size: float
    sharpening: float
    """What the fitted scores are multiplied by. The prior leaves them less sure than they deserve to be."""
    unused: tuple[str, ...] = ()
    """Channels whose taps stay zero."""
    tap_smoothness: float = 3.6
    tap_reach: float = 2.5
    """Taps farther than this from the candidate light are held ever closer to zero."""
    bias_size: float = 4.0
    bias_smoothness: float = 4.8
    label_blur: float = 0.6
    rounds: int = 25


OWN = Recipe(tap_size=1.1, sharpening=1.4)
GENERIC = Recipe(tap_size=0.6, sharpening=1.0, unused=("highlights",))
"""Held more tightly, since other cameras differ, and most of all in how their highlights clip."""
# A camera's own images and an earlier filter have equal say when there are this many of them.
_PRIOR_IMAGES = 48


def spectra_of(histograms: Array) -> Array:
    return np.asarray(fft.rfft2(histograms), np.complex64)


def scores_of(fitted: ChromaFilter, spectra: Array) -> Floats:
    """What ``Scorer`` computes, for many images at once."""
    return np.asarray(_convolve(spectra, fitted.taps.astype(np.float32)) + fitted.bias)


def fit_filter(spectra: Array, truths: Floats, prior: ChromaFilter | None, recipe: Recipe) -> ChromaFilter:
    """Minimise cross-entropy plus the prior's penalty on the departure from ``prior``, or from zero.

    The unknowns are white noise that the prior's kernel colours, which makes the problem well conditioned.
    """
    channels = spectra.shape[1]
    labels = _labels(truths, recipe.label_blur)
    if prior:
        trust = _PRIOR_IMAGES / (_PRIOR_IMAGES + len(truths))
        prior = ChromaFilter(trust * prior.taps, trust * prior.bias)
    start = (scores_of(prior, spectra) * _LN2).astype(np.float32) if prior else np.float32(0)
    tap_kernel = recipe.tap_size * _kernel(recipe.tap_smoothness)
    kernels = np.array(
        [
            *(tap_kernel * (name not in recipe.unused) for name in CHANNELS),
            recipe.bias_size * _kernel(recipe.bias_smoothness),
        ]
    )
    offsets = np.hypot(fft.fftfreq(TINTS, 1 / TINTS)[:, None], fft.fftfreq(WARMTHS, 1 / WARMTHS))
    envelope = (1 / np.hypot(1, offsets / recipe.tap_reach)).astype(np.float32)

    def colored(noise: Array) -> Array:
        return np.asarray(
            fft.irfft2(fft.rfft2(noise.astype(np.float32).reshape(-1, TINTS, WARMTHS)) * kernels)
        )

    def unpack(noise: Floats) -> tuple[Array, Array]:
        planes = colored(noise)
        return planes[:-1] * envelope, planes[-1, :CANDIDATE_TINTS]

    def loss(noise: Floats) -> tuple[float, Floats]:
        taps, bias = unpack(noise)
        scores = _convolve(spectra, taps) + bias + start
        scores -= scores.max(axis=(1, 2), keepdims=True)
        odds = np.exp(np.maximum(scores, -40))
        totals = odds.sum(axis=(1, 2), keepdims=True)
        entropy = np.log(totals).sum(dtype=np.float64) - (labels * scores).sum(dtype=np.float64)
        slopes = fft.fft(fft.rfft(odds / totals - labels), TINTS, axis=1)
        conjugate = slopes.conj()
        by_tap = np.array([(spectra[:, channel] * conjugate).sum(axis=0) for channel in range(channels)])
        gradient = np.concatenate(
            [fft.irfft2(by_tap.conj()) * envelope, fft.irfft2(slopes.sum(axis=0))[None]]
        )
        return float(entropy + noise @ noise / 2), colored(gradient).reshape(-1) + noise

    noise = np.zeros((channels + 1) * TINTS * WARMTHS)
    if len(truths):
        noise = minimize(
            loss, noise, jac=True, method="L-BFGS-B", options={"maxiter": recipe.rounds, "maxcor": 6}
        ).x
    taps, bias = (part.astype(np.float64) * recipe.sharpening / _LN2 for part in unpack(noise))
    if prior:
        taps, bias = taps + prior.taps, bias + prior.bias
    return ChromaFilter(taps, bias - bias.mean())


def _convolve(spectra: Array, taps: Array) -> Array:
    filters = fft.rfft2(taps)
    product = spectra[:, 0] * filters[0]
    for channel in range(1, len(filters)):
        product += spectra[:, channel] * filters[channel]
    return np.asarray(fft.irfft(fft.ifft(product, axis=1)[:, :CANDIDATE_TINTS]))


def _kernel(smoothness: float) -> Array:
    """The spectrum that turns unit white noise into a smooth field of unit variance."""
    squared = (2 * np.pi) ** 2 * (fft.fftfreq(TINTS)[:, None] ** 2 + fft.rfftfreq(WARMTHS) ** 2)
    spectrum = 1 / (1 + squared * smoothness**2)
    return np.asarray(spectrum / np.sqrt(np.mean(spectrum**2)), np.float32)


def _labels(truths: Floats, blur: float) -> Array:
    tint, warmth = grid_position(truths[:, 0], truths[:, 1])
    rows = FLOAT.softmax(-((np.arange(CANDIDATE_TINTS) - tint[:, None]) ** 2) / (2 * _LN2 * blur**2))
    columns = FLOAT.softmax(-((np.arange(WARMTHS) - warmth[:, None]) ** 2) / (2 * _LN2 * blur**2))
    labels = rows[:, :, None] * columns[:, None]
    return np.asarray(labels * (labels > 1e-9), np.float32)
