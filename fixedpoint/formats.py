"""Q formats: how a register's bits stand for a real number."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fixedpoint.modes import Overflow, Rounding

# Every code, and the sum of two, is then exact in both int64 and float64.
MAX_BITS = 52


def _half_up(scaled: Any) -> Any:
    """Not floor(x + 0.5), whose addition rounds the largest float below a half up to one."""
    floor = np.floor(scaled)
    return floor + (scaled - floor >= 0.5)


_TO_WHOLE: dict[Rounding, Callable[[Any], Any]] = {
    Rounding.TRUNCATE: np.floor,
    Rounding.HALF_UP: _half_up,
    Rounding.HALF_EVEN: np.rint,
    Rounding.TOWARD_ZERO: np.trunc,
}


@dataclass(frozen=True)
class QFormat:
    """``Qm.n`` is signed, with the sign counted in m. ``UQm.n`` is unsigned. A code c means c / 2**n.

    A format has 1 to 52 bits in all.

    Example:
        >>> int(QFormat.parse("UQ2.8").quantize(1.5))
        384
    """

    integer_bits: int
    fraction_bits: int
    signed: bool = False

    def __post_init__(self) -> None:
        if self.integer_bits < self.signed or self.fraction_bits < 0 or not 1 <= self.bits <= MAX_BITS:
            raise ValueError(
                f"{self} is not a usable format: it needs 1 to {MAX_BITS} bits, the sign included"
            )

    @classmethod
    def parse(cls, text: str) -> Self:
        """The format that ``text`` spells, such as ``Q4.7`` or ``UQ2.8``.

        Example:
            >>> QFormat.parse("Q4.7").bits
            11
        """
        match = re.fullmatch(r"(U?)Q([0-9]{1,2})\.([0-9]{1,2})", text.strip().upper())
        if not match:
            raise ValueError(f"{text!r} is not a Q format such as Q4.7 or UQ2.8")
        return cls(int(match[2]), int(match[3]), signed=not match[1])

    def __str__(self) -> str:
        return f"{'' if self.signed else 'U'}Q{self.integer_bits}.{self.fraction_bits}"

    @property
    def bits(self) -> int:
        return self.integer_bits + self.fraction_bits

    @property
    def one(self) -> int:
        """The code that would mean 1.0."""
        return 1 << self.fraction_bits

    @property
    def min_code(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def max_code(self) -> int:
        return (1 << (self.bits - self.signed)) - 1

    def quantize(
        self, values: ArrayLike, rounding: Rounding = Rounding.HALF_UP, overflow: Overflow = Overflow.SATURATE
    ) -> NDArray[np.int64]:
        """The codes for real ``values``.

        Example:
            >>> QFormat.parse("Q2.2").quantize([0.3, -0.3, 9.0]).tolist()
            [1, -1, 7]
        """
        if isinstance(values, float | int) and rounding is Rounding.HALF_UP and overflow is Overflow.SATURATE:
            return self._quantize_one(float(values))
        scaled = np.asarray(values, np.float64) * self.one
        if not np.isfinite(scaled).all():
            raise self._not_finite()
        whole = _TO_WHOLE[rounding](scaled)
        if overflow == Overflow.WRAP:
            return self.fit(np.fmod(whole, 1 << self.bits).astype(np.int64), overflow)
        return np.minimum(np.maximum(whole, self.min_code), self.max_code).astype(np.int64)

    def _quantize_one(self, value: float) -> Any:
        """Firmware does this many times a frame, and NumPy would take ten times as long."""
        if not math.isfinite(scaled := value * self.one):
            raise self._not_finite()
        floor = math.floor(scaled)
        return np.int64(min(max(floor + (scaled - floor >= 0.5), self.min_code), self.max_code))

    def _not_finite(self) -> ValueError:
        return ValueError(f"only finite values have a code in {self}")

    def fit(self, codes: ArrayLike, overflow: Overflow = Overflow.SATURATE) -> NDArray[np.int64]:
        """Bring integers that already have this format's scale into its range.

        Example:
            >>> QFormat.parse("UQ4.0").fit([-1, 17], Overflow.WRAP).tolist()
            [15, 1]
        """
        wide = np.asarray(codes, np.int64)
        if overflow == Overflow.WRAP:
            return self.pattern(wide - self.min_code) + self.min_code
        return np.minimum(np.maximum(wide, self.min_code), self.max_code)

    def real(self, codes: ArrayLike) -> NDArray[np.float64]:
        """The real values that ``codes`` stand for.

        Example:
            >>> float(QFormat.parse("UQ2.8").real(384))
            1.5
        """
        return np.asarray(codes, np.float64) / self.one

    def pattern(self, codes: ArrayLike) -> NDArray[np.int64]:
        """The bits on the wire: two's complement, read as unsigned.

        Example:
            >>> int(QFormat.parse("Q4.4").pattern(-1))
            255
        """
        return np.asarray(codes, np.int64) & ((1 << self.bits) - 1)
