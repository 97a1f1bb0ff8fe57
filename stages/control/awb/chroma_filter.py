"""A learned filter over log-chroma histograms, after Barron and Tsai 2017.

Relighting a scene shifts its histograms, so one filter can score every candidate light.
"""

from dataclasses import dataclass

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import use_widest_vectors
from stages.arrays import Array, Floats
from stages.control.awb.arithmetic import FLOAT, Arithmetic
from stages.control.awb.formats import AwbFormats
from stages.control.awb.histograms import TINTS, WARMTHS, chroma_at

CANDIDATE_TINTS = 12
"""The candidate lights are the first this many rows of the histograms' bins."""
_CANDIDATES = np.indices((CANDIDATE_TINTS, WARMTHS)).reshape(2, -1)
# Weiszfeld's iteration for the median: its rounds, and the squared bins within which it acts as a mean.
_MEDIAN_ROUNDS, _MEDIAN_SOFTNESS = 3, 0.375


@dataclass(frozen=True, eq=False)
class ChromaFilter:
    """``score[c] = bias[c] + Σ histogram[k, b] · taps[k, c - b]``, in base-2 log-probability."""

    taps: Floats
    """channels × TINTS × WARMTHS."""
    bias: Floats
    """CANDIDATE_TINTS × WARMTHS."""


class Scorer:
    """A filter in the numbers of one arithmetic."""

    def __init__(self, fitted: ChromaFilter, arithmetic: Arithmetic, formats: AwbFormats) -> None:
        self._numbers = arithmetic
        # Twice along both axes, so that taps which wrap are still one run of memory.
        taps = arithmetic.stored(fitted.taps, formats.filter).astype(arithmetic.narrow)
        self._used = taps.any(axis=(1, 2))
        self._taps = np.tile(taps, (2, 2)).reshape(len(taps), -1)[self._used]
        self._bias = arithmetic.stored(fitted.bias, formats.bias)

    def __call__(self, roots: Array) -> tuple[Array, Array]:
        """As ``summarize`` gives them."""
        numbers = self._numbers
        sums = np.zeros((CANDIDATE_TINTS, 2 * WARMTHS), np.float32 if numbers is FLOAT else np.int64)
        _convolve(roots[self._used], self._taps, sums.reshape(-1))
        return summarize(numbers.rescale(sums[:, :WARMTHS]) + self._bias, numbers)


def summarize(scores: Array, numbers: Arithmetic) -> tuple[Array, Array]:
    """The posterior's geometric median as a common chroma, and its root mean square distance from it in bins.

    The median has the least expected angular error. A mean would settle between two likely lights.
    """
    scores = (scores - scores.max()).reshape(-1)
    pulls = odds = numbers.exp2(scores)
    for _ in range(_MEDIAN_ROUNDS + 1):
        center = numbers.divide(_CANDIDATES @ pulls, pulls.sum())
        offsets = _CANDIDATES * numbers.one - center[:, None]
        squares = numbers.rescale((offsets * offsets).sum(axis=0))
        pulls = numbers.exp2(
            scores - numbers.share(numbers.log2(squares + numbers.number(_MEDIAN_SOFTNESS)), 2)
        )
    return chroma_at(center, numbers), numbers.sqrt(numbers.share(odds @ squares, odds.sum()))


@kernel
def _convolve(roots: Array, taps: Array, sums: Array) -> None:
    """Rows of ``taps`` and ``sums`` are twice as long as a histogram's. The sums' second halves are waste."""
    use_widest_vectors()
    for channel in range(len(roots)):
        for row in range(TINTS):
            for column in range(WARMTHS):
                root = roots[channel, row, column]
                if root > 0:
                    shifted = taps[channel, (TINTS - row) * 2 * WARMTHS + WARMTHS - column :]
                    for place in range(len(sums) - WARMTHS):
                        sums[place] += root * shifted[place]
