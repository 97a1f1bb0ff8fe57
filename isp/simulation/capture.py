"""Photograph the still life with a simulated sensor."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from PIL import Image

from isp.base.errors import IspError, blaming
from isp.base.files import PathLike
from isp.base.jobs.runner import Progress
from isp.frame import MAX_PIXELS, RawFrame
from isp.raw.blur import tent_blur
from isp.simulation.readout import BLACK_LEVEL, WHITE_LEVEL, check_noise_and_seed, read_out
from isp.simulation.sensitivities import Sensitivities
from isp.simulation.spectra import chart_reflectances, light_spectrum
from isp.simulation.tracer import trace
from stages.arrays import Floats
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
    progress: Progress | None = None,
) -> RawFrame:
    """A 14-bit capture of the still life, whose ``as_shot`` is the true colour of the light.

    ``size`` is (width, height). ``light`` is a temperature, a preset or a name such as ``FL11``. ``noise`` is
    ISO / 100, or 0 for none, and ``seed`` fixes it. ``sensitivities`` is a CSV file; the default is a
    Nikon D5100. ``progress(done, total)`` counts the scene's tiles, and then the sensor's rows.

    Example:
        >>> frame = isp.simulate((192, 128), light="3200K", noise=16)  # ISO 1600
        >>> frame.mosaic.shape
        (128, 192)
    """
    check_noise_and_seed(noise, seed)
    sensor = Sensitivities.of(sensitivities)
    exif = {"ISOSpeedRatings": round(100 * max(noise, 1))}
    scene = Scene(size, pattern, sensor, light, progress)
    return scene.photograph(noise, np.random.default_rng(seed), None, exif)


class Scene:
    """The still life under one light, as it falls on a sensor. It is traced once for all frames."""

    def __init__(
        self,
        size: tuple[int, int],
        pattern: str,
        sensor: Sensitivities,
        light: str | float,
        progress: Progress | None = None,
    ) -> None:
        self._progress = progress
        width, height = self._size = size
        if min(size) < _SIDES[0] or max(size) > _SIDES[1] or width * height > MAX_PIXELS:
            raise IspError(
                f"cannot simulate {width}×{height} pixels. Give sides of {_SIDES[0]} to {_SIDES[1]:,}, "
                f"and at most {MAX_PIXELS:,} pixels."
            )
        with blaming():
            self._layout = Layout.parse(pattern)
        power, self._model = light_spectrum(light), f"Simulated {sensor.name}"
        self.white = np.maximum(sensor.white(power), 1e-6)
        self.profile = sensor.profile() if self._layout.colors.size > 1 else None
        shrink = min((_MOST_TRACED_PIXELS / (width * height)) ** 0.5, 1)
        colors = sensor.colors(chart_reflectances(), power) / self.white
        traced = trace(colors, round(width * shrink), round(height * shrink), progress)
        # The blur stands for the lens and the anti-aliasing filter, without which edges would zipper.
        self._planes = [
            Image.fromarray(tent_blur(plane) * np.float32(_EXPOSURE * level))
            for plane, level in zip(traced, self.white, strict=True)
        ]

    def photograph(
        self, noise: float, random: np.random.Generator, levels: Floats | None, exif: Mapping[str, Any]
    ) -> RawFrame:
        """``levels`` scale the exposure of each row."""
        (width, height), layout, period = self._size, self._layout, self._layout.period
        samples = np.empty((height, width, layout.planes), np.uint16)
        for top in range(0, height, _STRIP_ROWS * period):
            strip = samples[top : top + _STRIP_ROWS * period]
            rgb = self._rows(top, len(strip))
            if levels is not None:
                rgb = [plane * levels[top : top + len(strip), None] for plane in rgb]
            for (plane, row, column), color in np.ndenumerate(layout.colors):
                site = np.s_[row::period, column::period]
                strip[..., plane][site] = read_out(rgb[color][site], noise, random)
            if self._progress:
                self._progress(top + len(strip), height)
        return RawFrame(
            samples if layout.planes == 3 else samples[..., 0],
            layout.pattern,
            BLACK_LEVEL,
            WHITE_LEVEL,
            self.profile,
            as_shot=self.white if self.profile else None,
            camera=f"camera-isp {self._model}",
            exif={"Make": "camera-isp", "Model": self._model, **exif},
        )

    def _rows(self, top: int, count: int) -> list[Floats]:
        (width, height), traced = self._size, self._planes[0]
        box = (0, top / height * traced.height, traced.width, (top + count) / height * traced.height)
        return [
            np.asarray(plane.resize((width, count), Image.Resampling.BICUBIC, box)) for plane in self._planes
        ]
