"""Lens shading, from shots of a uniform field."""

from dataclasses import replace

import numpy as np

from isp.base.errors import blaming, warn
from isp.frame import RawFrame, checked_shading
from isp.pipeline.measure import statistics_of
from stages.arrays import Floats
from stages.pixel.shading import gains_from_flat_field

# Of full scale. Below this, an error in the black level outweighs the shading.
_DIMMEST_FIELD = 0.08
# A black level that was not given can pass that test, but no lens gives so even and grey a field.
_HIGHEST_BLACK, _EVENNESS_OF_BLACK = 0.2, 0.03
_MOST_LOPSIDED = 1.5


def measure_shading(frame: RawFrame) -> Floats:
    """The 3×rows×columns gains that even out the shot."""
    # The gains are to take the place of any in the camera's files, so measure without those.
    statistics = statistics_of(replace(frame, shading=None))
    with blaming(frame.source):
        if statistics.valid.any():
            _check_brightness(statistics.real()[:, statistics.valid])
        gains = checked_shading(gains_from_flat_field(statistics), frame.layout)
    green = gains[1]
    sides = np.array([[green[0].mean(), green[-1].mean()], [green[:, 0].mean(), green[:, -1].mean()]])
    if (ratio := (sides.max(axis=1) / sides.min(axis=1)).max()) > _MOST_LOPSIDED:
        warn(
            f"{frame.source}: one side of the flat field is {ratio:.1f} times as bright as the other, which "
            "is more likely the light than the lens. Light the diffuser evenly."
        )
    return gains


def _check_brightness(colors: Floats) -> None:
    low, high = np.percentile(colors, [10, 90])
    level = np.percentile(colors, 90, axis=1).max()
    if level < _DIMMEST_FIELD or (high < _HIGHEST_BLACK and high - low < _EVENNESS_OF_BLACK * high):
        raise ValueError(
            f"the flat field is too dark, at {level:.0%} of full scale. Expose it to about half, and check "
            "--bits. A shot with the lens covered belongs to --dark."
        )
