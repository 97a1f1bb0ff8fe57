"""The piecewise-linear curve with which an HDR sensor fits its range into fewer bits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Array, Floats

_CODE_BITS, _LINEAR_BITS = 16, 24


@dataclass(frozen=True)
class Companding:
    """Knee points from the sensor's codes to linear ones. Codes beyond the last point count as that point."""

    codes: tuple[int, ...]
    values: tuple[int, ...]

    @classmethod
    def of(cls, points: object) -> Self:
        """From pairs (code, linear value). The curve starts at (0, 0) unless a pair has the code 0."""
        pairs = np.array(points, dtype=object)
        are_whole = all(isinstance(each, int | np.integer) for each in pairs.flat)
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not pairs.size or not are_whole:
            raise ValueError(
                "a companding curve is a list of knee points in whole numbers, each a code and its linear "
                f"value, such as [[2048, 2048], [3040, 65536], [4095, 1048575]], not {points!r}."
            )
        codes, values = (np.vstack([(0, 0), pairs]) if pairs[0, 0] else pairs).T
        if (np.diff(codes) <= 0).any() or (np.diff(values) < 0).any() or not 0 <= values[0] < values[-1]:
            raise ValueError("a companding curve must rise from each knee point to the next. Sort them.")
        if codes[-1] > 1 << _CODE_BITS or values[-1] > 1 << _LINEAR_BITS:
            raise ValueError(
                f"a companding curve leads from at most {_CODE_BITS} bits to at most {_LINEAR_BITS}. "
                "Give each point's code first, and then its linear value."
            )
        if values[-1] < codes[-1]:
            raise ValueError(
                "this curve compresses. Give each point's code first, and then its linear value."
            )
        # Data sheets end the curve on a power of two, which is one more than the bus holds.
        values = np.minimum(values, (1 << _LINEAR_BITS) - 1)
        return cls(tuple(map(int, codes)), tuple(map(int, values)))

    @property
    def bits(self) -> int:
        """The width of the bus that carries the linear codes."""
        return max(self.values[-1].bit_length(), _CODE_BITS)

    @cached_property
    def table(self) -> Array:
        """The linear value of every code, rounded half up."""
        from fixedpoint.tables import interpolate  # It loads Numba, which describing a sensor does not need.

        linear: Array = interpolate(np.arange(1 << _CODE_BITS), np.array(self.codes), np.array(self.values))
        return linear.astype(np.int32)

    def samples(self, codes: Array) -> Array:
        return self.table[codes if codes.dtype == np.uint16 else codes.clip(0, len(self.table) - 1)]

    def levels(self, black: ArrayLike, white: ArrayLike) -> tuple[Floats, Floats]:
        """A black and a white level in the sensor's codes, as linear ones."""
        low, high = (np.interp(np.asarray(each, float), self.codes, self.values) for each in (black, white))
        return low, np.rint(high)
