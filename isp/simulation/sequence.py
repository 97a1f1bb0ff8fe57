"""A camera in a loop: its firmware meters each simulated frame, and sets the sensor for a later one."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import log2, prod
from typing import Any

import numpy as np

from isp.base.errors import IspError
from isp.base.files import PathLike
from isp.firmware.sensor import SensorControl
from isp.frame import RawFrame
from isp.pipeline.capture import Capture
from isp.pipeline.pipeline import Pipeline
from isp.simulation.capture import Scene
from isp.simulation.lighting import MAINS_HZ, spells_of
from isp.simulation.readout import check_noise_and_seed
from isp.simulation.sensitivities import Sensitivities
from isp.simulation.settling import TOLERANCE, Settling
from isp.simulation.spectra import light_spectrum
from stages.arrays import angle_degrees
from stages.control.sensor_exposure import SensorLimits, Setting, gain_for_gray, split
from stages.control.statistics import CONTROL, Meter

DEFAULT_SIZE = (384, 256)
_FRAME_SECONDS = 1 / 30
_LINE_NS = 20_000
_LINE_MS = _LINE_NS / 1e6
_FIRST_LINES = 500
"""At 0 stops and without gain, this shutter exposes the scene as a still is exposed."""
_LEAST_LINES = 2
_ANALOG_STEP = CONTROL.one // 64
_MOST_ANALOG, _MOST_DIGITAL, _MOST_DELAY = 256, 4, 16


def simulate_sequence(
    lights: str | Sequence[Sequence[Any]],
    pipeline: Pipeline | None = None,
    *,
    size: tuple[int, int] = DEFAULT_SIZE,
    delay: int = 2,
    flicker: int = 0,
    max_shutter: float = 33.0,
    max_gain: float = 16.0,
    pattern: str = "RGGB",
    noise: float = 1.0,
    seed: int = 0,
    sensitivities: Sensitivities | PathLike | None = None,
    each: Callable[[RawFrame, Capture], object] | None = None,
) -> Settling:
    """Film the still life under changing light, and record how exposure and white balance follow.

    The result has ``rows``, one for each frame; ``steps``, one for each light; and ``plot(path)``.

    Args:
        lights: Each is (light, stops, frames), with the stops within ±20. A fourth number, 50 or 60, makes
            the lamp flicker on mains of that many hertz.
        delay: What a frame shows sets the sensor this many frames later, from 1 to 16.
        flicker: 50 or 60 keeps the shutter to whole periods of such a lamp's flicker. 0 leaves it free.
        max_shutter: The longest shutter, from 0.04 to 33.3 milliseconds.
        max_gain: The largest analogue gain, from 1 to 256.
        each: Called with every raw frame and its capture.
        size, pattern, noise, seed, sensitivities: As for `simulate`.

    Example:
        >>> result = isp.simulate_sequence([("daylight", 0, 2), ("daylight", -2, 4)], size=(192, 128))
        >>> result.rows[-1]["shutter_ms"] > result.rows[0]["shutter_ms"]
        True
    """
    spells, limits = spells_of(lights), _limits(flicker, max_shutter, max_gain)
    if delay not in range(1, _MOST_DELAY + 1):
        raise IspError(f"the delay must be 1 to {_MOST_DELAY} frames, not {delay}.")
    check_noise_and_seed(noise, seed)
    for spell in spells:
        light_spectrum(spell.light)
    sensor = Sensitivities.of(sensitivities)
    scene_under = cache(partial(Scene, size, pattern, sensor))
    control, pipeline = SensorControl(limits, int(delay), _FIRST_LINES * CONTROL.one), pipeline or Pipeline()
    if "exposure" in pipeline.settings.algorithms:  # A user's own algorithm keeps the digital gain.
        pipeline = pipeline.control(
            "exposure", lambda _: {"exposure": log2(control.setting.digital / CONTROL.one)}
        )
    run, random, rows = pipeline.start_sequence(), np.random.default_rng(seed), list[dict[str, Any]]()

    for spell in spells:
        scene = scene_under(spell.light)
        for _ in range(spell.frames):
            setting = control.setting
            seconds, analog = setting.lines * _LINE_MS / 1000, setting.analog / CONTROL.one
            # A rolling shutter: the rows end their exposures in turn, over the length of a frame.
            ends = (len(rows) + np.arange(size[1]) / size[1]) * _FRAME_SECONDS
            levels = spell.level(ends - seconds, seconds) * setting.lines / _FIRST_LINES * analog
            exif = {"ExposureTime": seconds, "ISOSpeedRatings": min(round(100 * analog), 65535)}
            frame = scene.photograph(noise * analog, random, levels, exif)
            capture = run(frame)
            meter = capture.trace.statistics.meter
            assert meter is not None
            control.advance(meter)
            light = {"frame": len(rows), "light": str(spell.light), "stops": spell.stops}
            exposure = _exposure(setting, spell.stops, capture) | _shortfall(limits, setting, meter)
            rows.append(light | exposure | _white(scene, capture))
            if each:
                each(frame, capture)
    return Settling(rows, [spell.frames for spell in spells])


def _limits(flicker: int, max_shutter: float, max_gain: float) -> SensorLimits:
    shortest, longest = _LEAST_LINES * _LINE_MS, 1000 * _FRAME_SECONDS
    if flicker not in MAINS_HZ:
        raise IspError(f"flicker must be 50 or 60 Hz, or 0 for a free shutter, not {flicker!r}.")
    if not shortest <= max_shutter <= longest:
        raise IspError(f"the longest shutter must be {shortest} to {longest:.1f} ms, not {max_shutter}.")
    if not 1 <= max_gain <= _MOST_ANALOG:
        raise IspError(f"the largest analogue gain must be 1 to {_MOST_ANALOG}, not {max_gain}.")
    lines, gains = round(max_shutter * 1e6) // _LINE_NS, CONTROL.quantize([max_gain, _MOST_DIGITAL]).tolist()
    return SensorLimits(_LINE_NS, _LEAST_LINES, lines, _ANALOG_STEP, gains[0], gains[1], int(flicker))


def _exposure(setting: Setting, stops: float, capture: Capture) -> dict[str, float]:
    analog, digital = setting.analog / CONTROL.one, 2**capture.exposure
    return {
        "shutter_ms": setting.lines * _LINE_NS / 1e6,
        "analog_gain": analog,
        "digital_gain": digital,
        "brightness": 2**stops * setting.lines / _FIRST_LINES * analog * digital,
    }


def _shortfall(limits: SensorLimits, setting: Setting, meter: Meter) -> dict[str, Any]:
    """What the meter still asks for, and the end of the sensor's range that denies it."""
    wanted = max(gain_for_gray(meter), 1) / setting.digital
    beyond_all = limits.most_lines * limits.most_analog * _MOST_DIGITAL
    limit = None
    if wanted < 1 - TOLERANCE and prod(setting) < prod(split(limits, 0)) * (1 + TOLERANCE):
        limit = "least"
    elif wanted > 1 + TOLERANCE and prod(setting) > prod(split(limits, beyond_all)) * (1 - TOLERANCE):
        limit = "most"
    return {"wanted_stops": log2(wanted), "limit": limit}


def _white(scene: Scene, capture: Capture) -> dict[str, float]:
    white = scene.white if scene.profile else np.ones(3)
    return {
        "temperature": capture.temperature,
        "true_temperature": scene.profile.temperature(white)[0] if scene.profile else capture.temperature,
        "white_error": float(angle_degrees(capture.illuminant, white)),
    }
