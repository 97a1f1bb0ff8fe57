"""Lens shading, from shots of a uniform field."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from isp.base.errors import blaming, warn
from isp.calibration.readings import Reading, reading_of
from isp.calibration.temperatures import StatedLight, warn_of_contradiction
from isp.fitting.flat_field import gains_from_flat_field
from isp.frame import RawFrame, checked_shading
from isp.pipeline.measure import statistics_of
from isp.tuning.black import has_black
from isp.tuning.file import Tuning
from isp.tuning.tables import ByTemperature
from stages.arrays import Floats
from stages.color.camera import CameraProfile
from stages.core.layout import LINEAR

# Of full scale. Below this, an error in the black level outweighs the shading.
_DIMMEST_FIELD = 0.08
# A black level that was not given can pass that test, but no lens gives so even and grey a field.
_HIGHEST_BLACK, _EVENNESS_OF_BLACK = 0.2, 0.03
_MOST_LOPSIDED = 1.5
# In mireds. Shots closer than this are averaged.
_SAME_LIGHT = 10.0


@dataclass(frozen=True, eq=False)
class FlatField:
    gains: Floats
    """3×rows×columns, which even the shot out."""
    white: Floats
    """Its colour once they are applied."""
    kelvin: float | None
    """Its light, if that was stated."""
    profile: CameraProfile | None
    camera: str
    reading: Reading | None
    source: str

    @classmethod
    def of(
        cls, frame: RawFrame, tuning: Tuning, kelvin: float | None = None, gain: float | None = None
    ) -> Self:
        # The gains are to take the place of any others, so measure without those.
        statistics = statistics_of(replace(tuning.applied_to(frame), shading=None))
        with blaming(frame.source):
            if statistics.valid.any():
                _check_brightness(statistics.real()[:, statistics.valid])
            gains = checked_shading(gains_from_flat_field(statistics), frame.layout)
        _warn_if_lopsided(gains, frame)
        white = statistics.real()[:, statistics.valid].mean(axis=1) / (1 / gains).mean(axis=(1, 2))
        reading = reading_of(frame, tuning, gain)
        return cls(gains, white, kelvin, frame.profile, frame.camera, reading, frame.source)


def measure_flat_fields(
    shots: Iterable[tuple[RawFrame, float | None, float | None]], tuning: Tuning
) -> list[FlatField]:
    """From frames, each with its temperature and gain if those were given. They are held one at a time."""
    fields, without_black = [], []
    for frame, kelvin, gain in shots:
        fields.append(FlatField.of(frame, tuning, kelvin, gain))
        if tuning.black is None and frame.pattern != LINEAR and not has_black(frame):
            without_black.append(frame.source)
    if without_black:
        warn(
            f"{without_black[0]}: no black level is known, so 0 is assumed, and any other makes the shading "
            "too weak. Give --dark or --black."
        )
    warn_of_contradiction(
        [StatedLight(field.source, field.white, field.kelvin) for field in fields if field.kelvin]
    )
    return fields


def with_flat_fields(tuning: Tuning, fields: Sequence[FlatField]) -> Tuning:
    """The tuning with their shading. A light that was not stated is named as rendering would name it."""
    if not fields:
        return tuning

    def mireds(field: FlatField) -> float:
        profile = field.profile if field.profile and tuning.profile.assumed else tuning.profile
        return 1e6 / (field.kelvin or profile.temperature(field.white)[0])

    lights: list[list[FlatField]] = []
    for field in sorted(fields, key=mireds, reverse=True):
        if not lights or mireds(lights[-1][0]) - mireds(field) > _SAME_LIGHT:
            lights.append([])
        lights[-1].append(field)
    kelvins = np.array([1e6 / np.mean([mireds(field) for field in light]) for light in lights])
    grids = np.array([np.mean([field.gains for field in light], axis=0) for light in lights])
    by_light = ByTemperature(kelvins, grids) if len(lights) > 1 else None
    return replace(tuning, shading=grids.mean(axis=0), shading_by_light=by_light)


def _warn_if_lopsided(gains: Floats, frame: RawFrame) -> None:
    green = gains[1]
    sides = np.array([[green[0].mean(), green[-1].mean()], [green[:, 0].mean(), green[:, -1].mean()]])
    if (ratio := (sides.max(axis=1) / sides.min(axis=1)).max()) > _MOST_LOPSIDED:
        warn(
            f"{frame.source}: one side of the flat field is {ratio:.1f} times as bright as the other, which "
            "is more likely the light than the lens. Light the diffuser evenly."
        )


def _check_brightness(colors: Floats) -> None:
    low, high = np.percentile(colors, [10, 90])
    level = np.percentile(colors, 90, axis=1).max()
    if level < _DIMMEST_FIELD or (high < _HIGHEST_BLACK and high - low < _EVENNESS_OF_BLACK * high):
        raise ValueError(
            f"the flat field is too dark, at {level:.0%} of full scale. Expose it to about half, and check "
            "--bits. A shot with the lens covered belongs to --dark."
        )
