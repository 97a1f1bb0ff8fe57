"""One threshold for all levels: in the square root of light plus a toe, a sensor's noise is even."""

from typing import Any, NamedTuple

import numpy as np

from stages.core.roots import ROOT_BITS, Workspace
from stages.core.setup import Setup

_TOE_BITS = 16
_LEAST_TOE = 2.0**-10
"""Without it, a clean frame's darkest codes would count as large steps."""


class RootNoise(NamedTuple):
    """In the workspace's numbers."""

    toe: Any
    """What is added to light before its root is taken."""
    threshold: Any
    """A difference of such roots."""


def program_threshold(setup: Setup, space: Workspace, deviations: float) -> RootNoise:
    """Write the registers ``toe`` and ``noise``, for the mean colour where shading has gained the most."""
    signal, model = setup.input, setup.context.noise
    gains = np.array(signal.gains) * (1 if signal.shading is None else signal.shading.max())
    shot, read = (0, 0) if model is None else ((model.shot * gains).mean(), (model.read * gains**2).mean())
    toe = float(np.clip(read / max(shot, 1e-30), _LEAST_TOE, 1))
    deviation = np.sqrt(max(shot, read / toe)) / 2
    toe_code = setup.counts("toe", round(toe * (1 << _TOE_BITS))).clip(1, 1 << _TOE_BITS)
    noise_code = setup.counts("noise", round(min(deviations * deviation, 1) * (1 << ROOT_BITS)))
    return RootNoise(
        space.numbers(toe_code * space.white / (1 << _TOE_BITS)),
        space.numbers(min(noise_code / (1 << ROOT_BITS), 1) * np.sqrt(space.white)),
    )
