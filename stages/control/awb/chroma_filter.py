"""A learned filter over log-chroma histograms, after Barron and Tsai 2017.

Relighting a scene shifts its histograms, so one filter can score every candidate light.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from stages.arrays import Array, Floats
from stages.control.awb.arithmetic import FLOAT, Arithmetic, divided, over_root, rescaled, shared
from stages.control.awb.formats import AwbFormats
from stages.control.awb.histograms import TINTS, WARMTHS, chroma_at

CANDIDATE_TINTS = 12
"""The rows of the histograms' bins, from the first, in which a known camera's lights lie."""
WARM_WINDOW = (16, 32)
"""The tints and warmths that the warm taps span. The tap for no offset is at half of each."""
WARM_QUARTERS = np.clip(np.arange(WARMTHS) - 21, -4, 4)
"""How much the warm taps count in each column of candidates: from -1 in daylight to 1 under lamps."""
# Weiszfeld's iteration for the median: its rounds, and the squared bins within which it acts as a mean.
_MEDIAN_ROUNDS, _MEDIAN_SOFTNESS = 3, 0.375


@dataclass(frozen=True, eq=False)
class ChromaFilter:
    """``score[c] = bias[c] + Σ histogram[k, b] · taps[k, c - b]``, in base-2 log-probability."""

    taps: Floats
    """channels × TINTS × WARMTHS."""
    bias: Floats
    """rows × WARMTHS: one for each candidate light. The rows start at ``first_tint``."""
    warm_taps: Floats | None = None
    """channels × WARM_WINDOW, added by ``WARM_QUARTERS``. Lamps light other scenes than the sun does."""


def first_tint(rows: int) -> int:
    """The histogram row of the first candidates. Rows beyond the usual ones are added on both sides."""
    return (CANDIDATE_TINTS - rows) // 2


def unwindowed(warm_taps: Array) -> Array:
    """Warm taps, laid out as the others are."""
    rows, columns = WARM_WINDOW
    padded = np.pad(warm_taps, ((0, 0), (0, TINTS - rows), (0, WARMTHS - columns)))
    return np.roll(padded, (-rows // 2, -columns // 2), (1, 2))


class Scorer:
    """A filter in the numbers of one arithmetic."""

    def __init__(self, fitted: ChromaFilter, arithmetic: Arithmetic, formats: AwbFormats) -> None:
        self._numbers = arithmetic
        self._bias = arithmetic.stored(fitted.bias, formats.bias)
        self._taps = self._laid_out(arithmetic.stored(fitted.taps, formats.filter))
        channel, row, column = np.ogrid[: len(fitted.taps), :TINTS, :WARMTHS]
        # For each bin, where its tap for the first candidate lies.
        self._starts = ((2 * channel + 1) * TINTS - row) * 2 * WARMTHS + WARMTHS - column
        self._warm_taps = None
        if fitted.warm_taps is not None:
            self._warm_taps = self._laid_out(unwindowed(arithmetic.stored(fitted.warm_taps, formats.filter)))

    def __call__(self, roots: Array) -> tuple[Array, Array]:
        """As ``summarize`` gives them."""
        filled = np.flatnonzero(roots > 0)
        entries = roots.take(filled), self._starts.take(filled)
        scores = self._bias + self._response(*entries, self._taps)
        if self._warm_taps is not None:
            scores += self._numbers.share(WARM_QUARTERS * self._response(*entries, self._warm_taps), 4)
        return summarize(scores, self._numbers)

    def _laid_out(self, taps: Array) -> Array:
        """The taps twice along both axes, so that no wrap interrupts a run of memory."""
        taps = np.roll(taps, -first_tint(len(self._bias)), axis=1).astype(self._numbers.narrow)
        return np.tile(taps, (2, 2)).reshape(-1)

    def _response(self, roots: Array, starts: Array, taps: Array) -> Array:
        sums = np.zeros(self._bias.shape, np.float32 if self._numbers is FLOAT else np.int64)
        _convolve(roots, starts, taps, sums)
        return np.asarray(self._numbers.rescale(sums))


def summarize(scores: Array, numbers: Arithmetic) -> tuple[Array, Array]:
    """The posterior's geometric median as a common chroma, and its root mean square distance from it in bins.

    The median has the least expected angular error. A mean would settle between two likely lights.
    """
    scores = np.array(scores - scores.max(), numbers.dtype)
    center = np.empty(2, numbers.dtype)
    variance = _find_median(
        scores, numbers.exp2(scores), numbers.one, numbers.number(_MEDIAN_SOFTNESS)[()], center
    )
    center[0] += first_tint(len(scores)) * numbers.one
    return chroma_at(center, numbers), numbers.sqrt(variance)


@kernel
def _find_median(scores: Array, odds: Array, one: float, softness: float, center: Array) -> Any:
    """Gives the mean squared distance from it."""
    row_center = column_center = spread = total = zero = 0 * one
    for round in range(_MEDIAN_ROUNDS + 2):
        pulls = by_row = by_column = spread = total = zero
        for row in range(len(scores)):
            for column in range(WARMTHS):
                down, across = row * one - row_center, column * one - column_center
                square, pull = rescaled(down * down + across * across), odds[row, column]
                spread, total = spread + pull * square, total + pull
                if 0 < round <= _MEDIAN_ROUNDS:
                    pull = over_root(pull, scores[row, column], square + softness)
                pulls, by_row, by_column = pulls + pull, by_row + row * pull, by_column + column * pull
        if round <= _MEDIAN_ROUNDS:
            row_center, column_center = divided(by_row, pulls), divided(by_column, pulls)
    center[0], center[1] = row_center, column_center
    return shared(spread, total)


@kernel
def _convolve(roots: Array, starts: Array, taps: Array, sums: Array) -> None:
    """Add the taps from each start on, times its root. One row of sums at a time stays in registers."""
    use_widest_vectors()
    assume_distinct_arrays()
    for row in range(len(sums)):
        for entry in range(len(roots)):
            root, start = roots[entry], np.uint64(starts[entry] + row * 2 * WARMTHS)
            for column in range(WARMTHS):
                sums[row, column] += root * taps[start + np.uint64(column)]
