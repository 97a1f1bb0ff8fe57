"""Photograph the still life with a simulated sensor."""

import numpy as np
from PIL import Image

from isp.base.errors import IspError, blaming
from isp.base.files import PathLike
from isp.frame import MAX_PIXELS, RawFrame
from isp.raw.blur import tent_blur
from isp.simulation.readout import BLACK_LEVEL, WHITE_LEVEL, check_noise_and_seed, read_out
from isp.simulation.sensitivities import Sensitivities
from isp.simulation.spectra import chart_reflectances, light_spectrum
from isp.simulation.tracer import trace
from stages.core.layout import Layout

DEFAULT_SIZE = (1200, 800)
DEFAULT_LIGHT = "daylight"
# LibRaw opens nothing with a shorter or a longer side.
_SIDES = (22, 64_000)
# Larger frames are enlarged from this many traced pixels, as if the lens resolved no more.
_MOST_TRACED_PIXELS = 3_000_000
_STRIP_ROWS = 256
# A white surface that faces the window, as a share of full scale. Only reflections clip.
_EXPOSURE = 0.72


def simulate(
    size: tuple[int, int] = DEFAULT_SIZE,
    *,
    light: str | float = DEFAULT_LIGHT,
    pattern: str = "RGGB",
    noise: float = 1.0,
    seed: int = 0,
    sensitivities: Sensitivities | PathLike | None = None,
) -> RawFrame:
    """A 14-bit capture of the still life, whose ``as_shot`` is the true colour of the light.

    ``size`` is (width, height). ``light`` is a temperature, a preset or a name such as ``FL11``. ``noise`` is
    ISO / 100, or 0 for none, and ``seed`` fixes it. ``sensitivities`` is a CSV file; the default is a
    Nikon D5100.
    """
    width, height = size
    if min(size) < _SIDES[0] or max(size) > _SIDES[1] or width * height > MAX_PIXELS:
        raise IspError(
            f"cannot simulate {width}×{height} pixels. Give sides of {_SIDES[0]} to {_SIDES[1]:,}, "
            f"and at most {MAX_PIXELS:,} pixels."
        )
    check_noise_and_seed(noise, seed)
    with blaming():
        layout = Layout.parse(pattern)
    sensor = sensitivities if isinstance(sensitivities, Sensitivities) else Sensitivities.load(sensitivities)
    power = light_spectrum(light)
    white = np.maximum(sensor.white(power), 1e-6)
    shrink = min((_MOST_TRACED_PIXELS / (width * height)) ** 0.5, 1)
    traced = trace(
        sensor.colors(chart_reflectances(), power) / white, round(width * shrink), round(height * shrink)
    )
    # The blur stands for the lens and the anti-aliasing filter, without which edges would zipper.
    planes = [
        Image.fromarray(tent_blur(plane) * np.float32(_EXPOSURE * level))
        for plane, level in zip(traced, white, strict=True)
    ]

    random, period = np.random.default_rng(seed), layout.period
    samples = np.empty((height, width, layout.planes), np.uint16)
    for top in range(0, height, _STRIP_ROWS * period):
        strip = samples[top : top + _STRIP_ROWS * period]
        box = (
            0,
            top / height * planes[0].height,
            planes[0].width,
            (top + len(strip)) / height * planes[0].height,
        )
        rgb = [
            np.asarray(plane.resize((width, len(strip)), Image.Resampling.BICUBIC, box)) for plane in planes
        ]
        for (plane, row, column), color in np.ndenumerate(layout.colors):
            site = np.s_[row::period, column::period]
            strip[..., plane][site] = read_out(rgb[color][site], noise, random)

    model, in_color = f"Simulated {sensor.name}", layout.colors.size > 1
    return RawFrame(
        samples if layout.planes == 3 else samples[..., 0],
        layout.pattern,
        BLACK_LEVEL,
        WHITE_LEVEL,
        sensor.profile() if in_color else None,
        as_shot=white if in_color else None,
        camera=f"camera-isp {model}",
        exif={"Make": "camera-isp", "Model": model, "ISOSpeedRatings": round(100 * max(noise, 1))},
    )
