"""Keeping the firmware's decisions steady from frame to frame."""

from dataclasses import dataclass

from fixedpoint.maths import divide
from fixedpoint.rounding import shift_right
from stages.arrays import Codes
from stages.control.statistics import CONTROL


@dataclass(frozen=True)
class Smoothing:
    """A first-order filter that steps toward the latest estimate on every frame."""

    interval: int = 10
    """White balance is estimated on every this many frames."""
    speed: float = 0.05
    """The share of the remaining distance covered in a frame, at full confidence."""
    settle: int = 10
    """The first frames, which are all estimated and not filtered."""

    def __post_init__(self) -> None:
        if self.interval < 1 or self.settle < 0 or not 0 < self.speed <= 1:
            raise ValueError(
                "interval must be at least 1, settle at least 0, and speed above 0 and at most 1."
            )

    def estimates(self, index: int) -> bool:
        return index < self.settle or index % self.interval == 0

    def step(self, index: int, current: Codes, target: Codes, confidence: int = CONTROL.one) -> Codes:
        """The value after frame ``index``. All are ``CONTROL`` codes."""
        speed = int(CONTROL.quantize(self.speed))
        if index < self.settle or speed == CONTROL.one:
            return target
        # A doubtful estimate pulls at a quarter of the speed, not at none, or a new light would never win.
        weight = divide(speed * (CONTROL.one + 3 * confidence), 4 * CONTROL.one)
        change: Codes = shift_right((target - current) * weight, CONTROL.fraction_bits)
        return current + change
