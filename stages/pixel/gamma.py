"""The display's transfer function."""

from dataclasses import dataclass

from stages.arrays import Floats
from stages.color import srgb
from stages.core.lookup import Curve
from stages.core.stage import Signal


@dataclass(frozen=True)
class Gamma(Curve):
    """Encode linear light as sRGB."""

    takes = (Signal.CAMERA_RGB, Signal.LINEAR_SRGB)
    gives = Signal.SRGB
    section = "gamma"

    def curve(self, x: Floats) -> Floats:
        return srgb.encode(x)
