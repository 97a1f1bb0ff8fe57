"""A learned filter over log-chroma histograms, after Barron and Tsai 2017.

Relighting a scene shifts its histograms, so one filter can score every candidate light.
"""

from dataclasses import dataclass

import numpy as np

from fixedpoint.formats import QFormat
from fixedpoint.jit import kernel
from stages.arrays import Array, Floats
from stages.control.awb.arithmetic import Arithmetic
from stages.control.awb.histograms import TINTS, WARMTHS, chroma_at

CANDIDATE_TINTS = 12
"""The candidate lights are the first this many rows of the histograms' bins."""


@dataclass(frozen=True, eq=False)
class ChromaFilter:
    """``score[c] = bias[c] + Σ histogram[k, b] · taps[k, c - b]``, in base-2 log-probability."""

    taps: Floats
    """channels × TINTS × WARMTHS."""
    bias: Floats
    """CANDIDATE_TINTS × WARMTHS."""


class Scorer:
    """A filter in the numbers of one arithmetic."""

    def __init__(self, fitted: ChromaFilter, arithmetic: Arithmetic, format: QFormat) -> None:
        self._numbers = arithmetic
        # Twice along warmth, so that a row which wraps is still one run of memory.
        self._taps = np.tile(arithmetic.stored(fitted.taps, format).astype(arithmetic.narrow), 2)
        self._bias = arithmetic.stored(fitted.bias, format)

    def __call__(self, histograms: Array) -> tuple[Array, Array]:
        """The posterior's mean, as a common chroma, and its standard deviation in bins."""
        sums = np.zeros((CANDIDATE_TINTS, WARMTHS), self._numbers.dtype)
        _convolve(histograms, self._taps, sums)
        return summarize(self._numbers.rescale(sums) + self._bias, self._numbers)


def summarize(scores: Array, numbers: Arithmetic) -> tuple[Array, Array]:
    """The mean chroma and the standard deviation, in bins, of the posterior that ``scores`` describe."""
    odds = numbers.exp2(scores - scores.max())
    total, mean, variance = odds.sum(), [], 0
    for marginal in (odds.sum(axis=1), odds.sum(axis=0)):
        bins = np.arange(len(marginal))
        mean.append(numbers.divide(marginal @ bins, total))
        offsets = bins * numbers.one - mean[-1]
        variance += numbers.share(marginal @ numbers.multiply(offsets, offsets), total)
    return chroma_at(np.array(mean), numbers), numbers.sqrt(variance)


@kernel
def _convolve(histograms: Array, taps: Array, sums: Array) -> None:
    for channel in range(len(histograms)):
        for row in range(TINTS):
            for column in range(WARMTHS):
                root = histograms[channel, row, column]
                if root > 0:
                    start = np.uint64(WARMTHS - column)
                    for tint in range(CANDIDATE_TINTS):
                        source = (tint - row) & (TINTS - 1)
                        for warmth in range(WARMTHS):
                            sums[tint, warmth] += root * taps[channel, source, start + np.uint64(warmth)]
