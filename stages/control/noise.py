"""How noisy a sensor's samples are."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Floats

GRAY_CARD = 0.18
"""The signal at which noise is quoted and compared."""


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """``variance = shot × signal + read``, as in DNG's ``NoiseProfile``.

    The signal runs from 0 at the black level to 1 at the white level, before shading and any other gain.
    """

    shot: Floats
    """For red, green and blue."""
    read: Floats

    @classmethod
    def of(cls, terms: ArrayLike) -> Self:
        """From one pair (shot, read) for all colours, or from a pair for each."""
        pairs = np.asarray(terms, np.float64)
        if pairs.shape not in ((2,), (1, 2), (3, 2)) or not ((pairs >= 0) & (pairs <= 1)).all():
            raise ValueError(
                f"noise must be one pair (shot, read) from 0 to 1, or three pairs, not {terms!r}."
            )
        return cls(*np.broadcast_to(pairs, (3, 2)).T.copy())

    def sigma(self, signal: ArrayLike) -> Floats:
        """The standard deviation at ``signal``, whose last axis has one or three values. White is 1.

        Example:
            >>> NoiseModel.of((4e-4, 0)).sigma([0.25]).round(3).tolist()
            [0.01, 0.01, 0.01]
        """
        return np.sqrt(self.shot * np.maximum(signal, 0) + self.read)
