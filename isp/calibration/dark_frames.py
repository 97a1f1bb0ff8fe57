"""Black level, read noise and defects, from shots with the lens covered."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from isp.base.errors import IspError, warn
from isp.calibration.readings import Reading
from isp.frame import RawFrame
from isp.raw.sample_statistics import HIGHEST_PEDESTAL
from isp.tuning.black import black_shares, code_range, has_black
from isp.tuning.defects import DefectMap
from isp.tuning.file import gain_of
from stages.arrays import Array, Floats
from stages.core.layout import LINEAR

# As a share of full scale: how much black may vary over the frame and its colours.
_MOST_UNEVEN = 0.02
# A defect lies this many deviations from black, and this share of full scale, so that it would be seen.
_DEVIATIONS, _VISIBLE = 8.0, 0.02
_MOST_DEFECTS = 0.01
_ZONES = 8
_SAMPLED = 500_000


@dataclass(frozen=True, eq=False)
class Dark:
    readings: list[Reading]
    defects: DefectMap
    camera: str


def measure_dark(shots: Iterable[tuple[RawFrame, float | None]]) -> Dark:
    """From one or more frames, each with its gain if that was given. They are held one at a time."""
    readings: list[Reading] = []
    for frame, gain in shots:
        if not readings:
            first, total = frame, np.zeros(frame.mosaic.shape, np.float32)
        if frame.pattern == LINEAR:
            raise IspError(f"{frame.source}: is linear RGB. Give a dark frame as the sensor gave it.")
        if (frame.mosaic.shape, frame.pattern) != (first.mosaic.shape, first.pattern):
            raise IspError(f"{frame.source}: differs from {first.source} in size or pattern. Use one mode.")
        sites = _sites(frame.mosaic, frame.layout.period)
        levels, variances = np.array([_level_and_variance(site) for site in sites]).T
        _check_dark(frame, sites, levels)
        for site, level, summed in zip(sites, levels, _sites(total, frame.layout.period), strict=True):
            summed += (site - np.float32(level)) / np.float32(code_range(frame))
        noise = _read_noise(frame, levels, variances)
        readings.append(Reading(gain or gain_of(frame) or 1.0, noise, black_shares(levels, frame)))
    return Dark(readings, _defects(total / len(readings), first), first.camera)


def _sites(samples: Array, period: int) -> list[Array]:
    return [samples[row::period, column::period] for row, column in np.ndindex(period, period)]


def _level_and_variance(samples: Array) -> tuple[float, float]:
    """The mean and variance without the defects. A median alone would be a whole code."""
    step = int(np.sqrt(samples.size / _SAMPLED)) + 1
    values = samples[::step, ::step].astype(np.float64).ravel()
    low, middle, high = np.percentile(values, [2.3, 50, 97.7])
    one_code = samples.dtype.kind == "u"
    usual = values[np.abs(values - middle) <= 1.5 * (high - low) + one_code]
    return usual.mean(), usual.var()


def _check_dark(frame: RawFrame, sites: list[Array], levels: Floats) -> None:
    zones = [
        np.median(zone)
        for site in sites
        for band in np.array_split(site, _ZONES)
        for zone in np.array_split(band, _ZONES, axis=1)
        if zone.size
    ]
    low, high = np.array([min(zones), max(zones)]) / code_range(frame)
    if high > HIGHEST_PEDESTAL or high - low > _MOST_UNEVEN:
        raise IspError(
            f"{frame.source}: is not dark: it runs from {low:.0%} to {high:.0%} of full scale. "
            "Cover the lens, and check --bits."
        )
    if np.mean(sites[0] == 0) > 0.05:
        warn(
            f"{frame.source}: its noise is clipped at zero, so black and noise cannot be measured well. "
            "Turn the camera's own black-level correction off."
        )
    if has_black(frame) and abs(levels.mean() - frame.black_cell.mean()) > 1:
        warn(
            f"{frame.source}: shows a black level of {levels.mean():.1f}, but {frame.black_cell.mean():g} is "
            f"stated, and a stated level wins over a tuning's. Render with --black {levels.mean():.1f}."
        )


def _read_noise(frame: RawFrame, levels: Floats, variances: Floats) -> Floats:
    colors, shares = frame.layout.colors.ravel(), variances / (frame.white_cell.ravel() - levels) ** 2
    read = [(shares[colors == color] if color in colors else shares).mean() for color in range(3)]
    return np.column_stack([np.zeros(3), read])


def _defects(offsets: Array, frame: RawFrame) -> DefectMap:
    """``offsets`` are each pixel's mean distance from black, as a share of full scale."""
    deviation = np.sqrt(_level_and_variance(offsets)[1])
    places = np.argwhere(np.abs(offsets) > max(_DEVIATIONS * deviation, _VISIBLE))
    if len(places) > _MOST_DEFECTS * offsets.size:
        raise IspError(
            f"{frame.source}: {len(places):,} pixels stand out, too many to be defects. "
            "Cover the lens, shorten the exposure, and check the packing."
        )
    return DefectMap((frame.width, frame.height), places.astype(np.int32))
