"""The picture style's tone curve."""

from dataclasses import dataclass

from stages.arrays import Floats
from stages.color import srgb
from stages.core.curves import Curve
from stages.core.setup import Setup
from stages.core.signal import Kind
from stages.core.stage import Step


@dataclass(frozen=True)
class Tone(Curve):
    """Lift the mid-tones under a soft shoulder, then add contrast. Black and white stay where they are."""

    lift: float = 1.0
    """The gain near black, which fades toward white."""
    contrast: float = 0.0
    """The depth of an S-curve around middle grey, from -1 to 1."""

    takes = (Kind.CAMERA_RGB, Kind.LINEAR_SRGB)
    section = "tone"

    def __post_init__(self) -> None:
        if not (0.1 <= self.lift <= 16 and abs(self.contrast) <= 1):
            raise ValueError("lift must be from 0.1 to 16, and contrast from -1 to 1.")

    def curve(self, x: Floats) -> Floats:
        encoded = srgb.encode(x * self.lift / (1 + (self.lift - 1) * x))
        return srgb.decode(encoded + self.contrast * encoded * (1 - encoded) * (2 * encoded - 1))

    def program(self, setup: Setup) -> Step | None:
        return None if self == Tone() and not setup.given else super().program(setup)
