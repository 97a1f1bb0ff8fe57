"""The display's transfer function."""

from dataclasses import dataclass

from stages.arrays import Floats
from stages.color import srgb
from stages.core.lookup import Curve
from stages.core.signal import Kind


@dataclass(frozen=True)
class Gamma(Curve):
    """Encode linear light as sRGB."""

    takes = (Kind.CAMERA_RGB, Kind.LINEAR_SRGB)
    gives = Kind.SRGB
    section = "gamma"

    def curve(self, x: Floats) -> Floats:
        return srgb.encode(x)
