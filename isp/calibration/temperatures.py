"""Whether the temperatures that a user states agree with the colours of the shots."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isp.base.errors import warn
from isp.tuning.file import Tuning
from stages.arrays import Floats

# In stops of R/B, of about 100 mired each. Lamps of one temperature differ, and sensors differ in how far
# their whites move, which counts for more the farther apart two lights are.
_SLACK, _SLACK_PER_STOP = 0.6, 0.3


class StatedLight(NamedTuple):
    shot: str
    white: Floats
    kelvin: float


def warn_of_contradiction(lights: Sequence[StatedLight]) -> None:
    """Only differences between shots can tell, since a sensor may have any offset."""
    colored = [light for light in lights if not np.allclose(light.white, light.white[0])]
    if len(colored) < 2:
        return
    typical = Tuning.generic().profile.white([light.kelvin for light in colored])
    stated, seen = _warmer_by(typical), _warmer_by(np.array([light.white for light in colored]))
    excess = seen - stated - _SLACK_PER_STOP * np.abs(stated)
    if excess.max() > _SLACK:
        warmer, cooler = (colored[index] for index in np.unravel_index(excess.argmax(), excess.shape))
        warn(
            f"{warmer.shot}: beside {cooler.shot}, its light looks much warmer than their stated "
            f"{warmer.kelvin:.0f} and {cooler.kelvin:.0f} K allow. Give one --temperature for each shot, "
            "in their order, and check that the pattern does not swap red and blue."
        )


def _warmer_by(whites: Floats) -> Floats:
    """N×N: the stops by which each row's light is warmer than each column's."""
    warmth = np.log2(whites[:, 0] / whites[:, 2])
    return np.subtract.outer(warmth, warmth)
