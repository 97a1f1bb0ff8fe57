"""A plain NumPy function as a stage."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stages.arrays import Array
from stages.core.datapath import Datapath
from stages.core.layout import Layout
from stages.core.stage import Registers, Signal, Stage, Step, Strip


@dataclass(frozen=True, eq=False)
class Function(Stage):
    """Call ``function(pixels, **parameters)`` on float32 H×W samples or H×W×3 colours, from 0 to 1.

    In fixed point it still sees floats, and what it returns is rounded to the width of its input.
    """

    function: Callable[..., Any]
    takes: tuple[Signal, ...] = tuple(Signal)
    gives: Signal | None = None
    halo: int | None = None
    """How far it reads to each side. Once that is stated, it runs on strips, in parallel."""
    color: bool | None = None
    """Whether the side path runs it too. By default it does, unless it has a halo above zero."""
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.halo is not None and not 0 <= self.halo <= 256:
            raise ValueError(f"halo must be from 0 to 256, not {self.halo}.")

    @property
    def reach(self) -> int | None:
        return self.halo

    @property
    def in_side_path(self) -> bool:
        demosaics = self.takes == (Signal.MOSAIC,) and self.gives is not None and self.gives.is_rgb
        return not demosaics and (not self.halo if self.color is None else self.color)

    def program(self, registers: Registers, path: Datapath) -> Step:
        sensor = registers.sensor if self.takes == (Signal.MOSAIC,) else None

        def run(strip: Strip) -> None:
            planes = strip.source.astype(np.float32)
            if strip.source.dtype.kind != "f" and self.takes != (Signal.RAW,):
                planes /= path.input_max
            if sensor is not None and sensor.planes == 1:
                result = _cell_means(self._call(_as_cells(planes, sensor), 1), sensor)
            else:
                result = self._call(planes, len(strip.out))
            _, rows, width = strip.out.shape
            margin = (result.shape[2] - width) // 2
            result = result[:, margin : margin + rows, margin : margin + width]
            top = 1 if strip.out.dtype.kind == "f" else path.input_max
            scaled = result if (self.gives or self.takes[0]) == Signal.RAW else result * top
            strip.saturations[:rows] = ((scaled < 0) | (scaled > top)).sum(axis=(0, 2))
            strip.out[:] = np.clip(scaled if top == 1 else np.rint(scaled), 0, top)

        return Step(run)

    def _call(self, planes: Array, planes_out: int) -> Array:
        pixels = planes[0] if len(planes) == 1 else np.ascontiguousarray(np.moveaxis(planes, 0, -1))
        result = np.asarray(self.function(pixels, **self.parameters))
        shape = planes.shape[1:] + ((3,) if planes_out == 3 else ())
        name = getattr(self.function, "__name__", "the function")
        if result.shape != shape or result.dtype.kind != "f":
            raise ValueError(
                f"{name} must return floats of shape {shape}, not {result.dtype} of shape {result.shape}."
            )
        if np.isnan(result).any():
            raise ValueError(f"{name} returned NaN. Guard its divisions, roots and logarithms.")
        return result[None] if planes_out == 1 else np.moveaxis(result, -1, 0)


def _as_cells(rgb: Array, sensor: Layout) -> Array:
    """Spread each pixel of the tiny image over one cell, for a function that expects the sensor's mosaic."""
    _, rows, width = rgb.shape
    cells: Array = rgb[sensor.colors[0]]
    return cells.transpose(2, 0, 3, 1).reshape(1, rows * sensor.period, width * sensor.period)


def _cell_means(mosaic: Array, sensor: Layout) -> Array:
    period = sensor.period
    sites = mosaic.reshape(-1, period, mosaic.shape[2] // period, period).transpose(1, 3, 0, 2)
    return np.stack([sites[sensor.colors[0] == color].mean(axis=0) for color in range(3)])
