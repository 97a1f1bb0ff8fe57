"""Which colour each sample of a frame holds."""

from dataclasses import dataclass
from functools import cached_property
from math import isqrt
from typing import Self

import numpy as np

from stages.arrays import Codes

BAYER_ORDERS = ("RGGB", "GRBG", "GBRG", "BGGR")
LINEAR, MONOCHROME = "RGB", "MONO"


@dataclass(frozen=True)
class Layout:
    """A Bayer order, a larger square cell read row by row (36 letters for X-Trans), ``RGB`` or ``MONO``."""

    pattern: str

    @classmethod
    def parse(cls, text: str) -> Self:
        pattern = str(text).upper()
        side = isqrt(len(pattern))
        is_larger_cell = 2 < side <= 16 and side * side == len(pattern) and set(pattern) == set("RGB")
        if not (is_larger_cell or pattern in (*BAYER_ORDERS, LINEAR, MONOCHROME)):
            raise ValueError(
                f"{text!r} is not a colour filter pattern. Give {', '.join(BAYER_ORDERS)}, "
                f"a larger square cell of R, G and B row by row, {LINEAR} or {MONOCHROME}."
            )
        return cls(pattern)

    @property
    def is_bayer(self) -> bool:
        return self.pattern in BAYER_ORDERS

    @property
    def planes(self) -> int:
        return 3 if self.pattern == LINEAR else 1

    @cached_property
    def period(self) -> int:
        """The side of the repeating cell."""
        return 1 if self.pattern in (LINEAR, MONOCHROME) else isqrt(len(self.pattern))

    @cached_property
    def colors(self) -> Codes:
        """0, 1 or 2 for red, green or blue, by plane, row and column of the cell. Monochrome is green."""
        letters = "G" if self.pattern == MONOCHROME else self.pattern
        return np.array(["RGB".index(letter) for letter in letters]).reshape(
            self.planes, self.period, self.period
        )
