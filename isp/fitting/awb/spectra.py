"""Convolving many histograms with one filter, as products of their spectra.

A spectrum is 2 × TINTS × (WARMTHS / 2 + 1) float32: the real and imaginary parts of ``rfft2``. The planes are
so small, and so few of their rows are wanted, that two matrix products beat a fast transform.
"""

from functools import cache

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from stages.arrays import Array
from stages.control.awb.histograms import TINTS, WARMTHS

_FREQUENCIES = WARMTHS // 2 + 1
_TURNS = np.exp(-2j * np.pi * np.outer(np.arange(WARMTHS), np.arange(_FREQUENCIES)) / WARMTHS)
_ACROSS = np.hstack([_TURNS.real, _TURNS.imag]).astype(np.float32)
# Every frequency but the first and the last also stands for its negative.
_SHARES = np.tile([1, *[2] * (_FREQUENCIES - 2), 1], 2) / (TINTS * WARMTHS)
_BACK_ACROSS = np.ascontiguousarray((_ACROSS * _SHARES).T, np.float32)


def spectra_of(planes: Array, first: int = 0) -> Array:
    """Of planes that hold the rows from ``first`` on. The others are zero."""
    *stack, rows, _ = planes.shape
    across = planes.astype(np.float32, copy=False).reshape(-1, WARMTHS) @ _ACROSS
    down = _down(first, rows).T @ across.reshape(-1, 2 * rows, _FREQUENCIES)
    return np.asarray(down).reshape(*stack, 2, TINTS, _FREQUENCIES)


def planes_of(spectra: Array, first: int = 0, rows: int = TINTS) -> Array:
    """The inverse of `spectra_of`, for these rows alone."""
    stack = spectra.shape[:-3]
    down = _down(first, rows) @ spectra.reshape(*stack, 2 * TINTS, _FREQUENCIES)
    return np.asarray(down.reshape(-1, 2 * _FREQUENCIES) @ _BACK_ACROSS).reshape(*stack, rows, WARMTHS)


def convolved(histograms: Array, taps: Array) -> Array:
    """For each image, the sum of its channels convolved with their taps. All are spectra."""
    scores = np.zeros((len(histograms), *taps.shape[1:]), np.float32)
    _convolve(_flat(histograms), _flat(taps), _flat(scores))
    return scores


def add_correlation(histograms: Array, slopes: Array, by_tap: Array) -> None:
    """Add the slopes on the taps of `convolved` that follow from these on its scores."""
    _correlate(_flat(histograms), _flat(slopes), _flat(by_tap))


@cache
def _down(first: int, rows: int) -> Array:
    """From the real and imaginary parts of every frequency along tint, to those of each row."""
    turns = np.exp(2j * np.pi * np.outer(np.arange(first, first + rows), np.arange(TINTS)) / TINTS)
    return (
        np.hstack([turns.real, -turns.imag, turns.imag, turns.real]).reshape(2 * rows, -1).astype(np.float32)
    )


def _flat(spectra: Array) -> Array:
    return np.ascontiguousarray(spectra).reshape(*spectra.shape[:-2], TINTS * _FREQUENCIES)


@kernel
def _convolve(histograms: Array, taps: Array, scores: Array) -> None:
    use_widest_vectors()
    assume_distinct_arrays()
    for image in range(len(histograms)):
        for channel in range(len(taps)):
            for k in range(taps.shape[2]):
                real, imaginary = histograms[image, channel, 0, k], histograms[image, channel, 1, k]
                scores[image, 0, k] += real * taps[channel, 0, k] - imaginary * taps[channel, 1, k]
                scores[image, 1, k] += real * taps[channel, 1, k] + imaginary * taps[channel, 0, k]


@kernel
def _correlate(histograms: Array, slopes: Array, by_tap: Array) -> None:
    use_widest_vectors()
    assume_distinct_arrays()
    for image in range(len(histograms)):
        for channel in range(len(by_tap)):
            for k in range(by_tap.shape[2]):
                real, imaginary = histograms[image, channel, 0, k], histograms[image, channel, 1, k]
                by_tap[channel, 0, k] += real * slopes[image, 0, k] + imaginary * slopes[image, 1, k]
                by_tap[channel, 1, k] += real * slopes[image, 1, k] - imaginary * slopes[image, 0, k]
