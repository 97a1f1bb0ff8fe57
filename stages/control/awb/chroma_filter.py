"""A learned filter over log-chroma histograms, after Barron and Tsai 2017.

Relighting a scene shifts its histograms, so one filter can score every candidate light.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from stages.arrays import Array, Floats
from stages.control.awb.arithmetic import FLOAT, Arithmetic, divided, over_root, rescaled, sqrt_of
from stages.control.awb.formats import AwbFormats
from stages.control.awb.histograms import ORIGIN, TINTS, WARMTHS, chroma_at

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
        # Integers keep the taps' own codes, whose products with the roots are shorter.
        self._unit = arithmetic.one >> formats.filter.fraction_bits if arithmetic is not FLOAT else 1
        self._taps = self._laid_out(arithmetic.stored(fitted.taps, formats.filter))
        channel, row, column = np.ogrid[: len(fitted.taps), :TINTS, :WARMTHS]
        # For each bin, where its tap for the first candidate lies.
        self._starts = ((2 * channel + 1) * TINTS - row) * 2 * WARMTHS + WARMTHS - column
        self._warm_taps = None
        if fitted.warm_taps is not None:
            self._warm_taps = self._laid_out(unwindowed(arithmetic.stored(fitted.warm_taps, formats.filter)))
        self._largest_tap = int(
            max(np.abs(each).max() for each in (self._taps, self._warm_taps) if each is not None)
        )

    def __call__(self, roots: Array) -> tuple[Array, Any]:
        """As ``summarize`` gives them."""
        filled, numbers = (roots > 0).reshape(-1).nonzero()[0], self._numbers
        entries = roots.take(filled), self._starts.take(filled)
        sums = np.zeros((2, *self._bias.shape), self._accumulator(entries[0]))
        _convolve(*entries, self._taps, sums[0])
        if self._warm_taps is not None:
            _convolve(*entries, self._warm_taps, sums[1])
        plain, warm = sums if numbers is FLOAT else numbers.rescale(sums * np.int64(self._unit))
        return summarize(self._bias + plain + numbers.share(WARM_QUARTERS * warm, 4), numbers)

    def _accumulator(self, roots: Array) -> Any:
        """Half the width doubles the speed, and with the usual formats it nearly always holds the sums."""
        if self._numbers is FLOAT:
            return np.float32
        return np.int32 if int(roots.sum()) * self._largest_tap < 1 << 31 else np.int64

    def _laid_out(self, taps: Array) -> Array:
        """The taps twice along both axes, so that no wrap interrupts a run of memory."""
        taps = taps if self._numbers is FLOAT else taps // self._unit
        taps = np.roll(taps, -first_tint(len(self._bias)), axis=1).astype(self._numbers.narrow)
        return np.tile(taps, (2, 2)).reshape(-1)


def summarize(scores: Array, numbers: Arithmetic) -> tuple[Array, Any]:
    """The posterior's geometric median as a common chroma, and its root mean square distance from it in bins.

    The median has the least expected angular error. A mean would settle between two likely lights.
    """
    scores = np.subtract(scores, scores.max(), dtype=numbers.dtype, order="C")
    chroma = np.empty(2, numbers.dtype)
    softness, *origin = map(numbers.constant, (_MEDIAN_SOFTNESS, *ORIGIN))
    how = first_tint(len(scores)), numbers.one, softness, tuple(origin)
    spread, total = _find_median(scores, numbers.exp2(scores), *how, chroma)
    return chroma, sqrt_of(numbers.share(spread, total))


@kernel
def _find_median(
    scores: Array, odds: Array, first_row: int, one: float, softness: float, origin: Any, chroma: Array
) -> tuple[Any, Any]:
    """Gives the odds' sum of squared distances from it, and their own sum."""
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
    chroma[0], chroma[1] = chroma_at(row_center + first_row * one, column_center, origin)
    return spread, total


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
