"""The display's transfer function."""

from dataclasses import dataclass

import numpy as np

from stages.arrays import Floats
from stages.color import srgb
from stages.color.gamma import check_gamma
from stages.core.curves import Curve
from stages.core.signal import Kind


@dataclass(frozen=True)
class Gamma(Curve):
    """Encode linear light as sRGB, or by a camera maker's curve."""

    points: tuple[tuple[float, float], ...] = ()
    """Pairs of an input and an output from 0 to 1, joined by straight lines, or none for sRGB."""

    takes = (Kind.CAMERA_RGB, Kind.LINEAR_SRGB)
    gives = Kind.SRGB
    section = "gamma"

    def __post_init__(self) -> None:
        if self.points:
            check_gamma(np.array(self.points))

    def curve(self, x: Floats) -> Floats:
        return np.interp(x, *np.transpose(self.points)) if self.points else srgb.encode(x)
