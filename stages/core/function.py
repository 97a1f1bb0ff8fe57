"""A plain NumPy function as a stage."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stages.arrays import Array
from stages.core.context import Point
from stages.core.setup import Setup
from stages.core.signal import MAX_HEADROOM, Kind, Signal, as_pixels, as_planes
from stages.core.stage import Stage, Step, Strip

MAX_HALO = 256
_MOST_WIRES = 31


@dataclass(frozen=True, eq=False)
class Function(Stage):
    """Call ``function(pixels, **parameters)`` on float32 H×W samples or H×W×3 colours, with white at 1.

    In fixed point it still sees floats, and what it returns is rounded to the width of its input.
    """

    function: Callable[..., Any]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    takes: str | Sequence[str] | None = None
    gives: str | None = None
    inputs: Sequence[str] = ()
    halo: int | None = None
    """How far it reads to each side. Once that is stated, it runs on strips, in parallel."""
    stateful: bool = False
    resizes: bool = False
    clip: bool = True
    in_side_path: bool | None = None
    """What the user said of ``color``."""
    wants_context: bool = field(init=False)

    def __post_init__(self) -> None:
        if self.halo is not None and not 0 <= self.halo <= MAX_HALO:
            raise ValueError(f"halo must be from 0 to {MAX_HALO}, not {self.halo}.")
        object.__setattr__(self, "wants_context", _wants_context(self.function, self.parameters))

    @property
    def color(self) -> bool:
        by_default = not (self.halo or self.stateful or self.resizes)
        return by_default if self.in_side_path is None else self.in_side_path

    @property
    def pointwise(self) -> bool:
        return self.halo == 0 and not self.wants_context

    def program(self, setup: Setup) -> Step:
        source, is_raw = setup.input, setup.output.kind == Kind.RAW
        headroom = 0 if self.clip else min(MAX_HEADROOM, _MOST_WIRES - 1 - source.bits)
        setup.give(signed=not self.clip, headroom=headroom, integer=setup.output.integer or is_raw)
        output, context = setup.output, setup.context
        # Whole cells, so that the array in hand has the frame's own pattern.
        period = max(signal.layout.period for signal in setup.inputs)
        halo = 0 if self.stateful or self.resizes else -(-(self.halo or 0) // period) * period

        def run(strip: Strip) -> Array | None:
            arrays = [_as_floats(*pair) for pair in zip(strip.sources, setup.inputs, strict=True)]
            extra = {}
            if self.wants_context:
                extra["context"] = context.changed(origin=Point(-halo, strip.top - halo))
            result = self._checked(self.function(*arrays, **self.parameters, **extra), arrays[0], output)
            samples, outside = self._as_samples(result[:, halo : -halo or None, halo : -halo or None], output)
            if self.resizes:
                strip.saturations[0] = outside.sum()
                return np.array(samples, output.dtype, order="C")
            strip.saturations[:], strip.out[:] = outside, samples
            return None

        return Step(run, halo)

    def _checked(self, returned: Any, given: Array, output: Signal) -> Array:
        result = np.asarray(returned)
        size = result.shape[:2] if self.resizes and result.ndim >= 2 else given.shape[:2]
        shape = (*size, 3) if output.planes == 3 else size
        if result.shape != shape or result.dtype.kind != "f":
            if returned is None:
                remedy = "Add a return statement."
            elif result.shape == shape:
                remedy = "Return floats, with white at 1."
            elif result.ndim == len(shape) and result.shape[2:] == shape[2:]:
                remedy = "To give another size, declare @isp.stage(resizes=True)."
            elif given.ndim == 3 or output.planes == 3:
                remedy = "Return one array, with three colours for each pixel."
            else:
                remedy = "If it turns a mosaic into colours, declare gives='camera_rgb'."
            found = "None" if returned is None else f"{result.dtype} of shape {result.shape}"
            raise ValueError(f"it must return floats of shape {shape}, not {found}. {remedy}")
        if min(size) < output.layout.period:
            raise ValueError(f"it returned {size[1]}×{size[0]} pixels, which is too few. Keep a whole cell.")
        if np.isnan(result).any() or not (self.clip or np.isfinite(result).all()):
            raise ValueError("it returned NaN or infinity. Guard its divisions, roots and logarithms.")
        return as_planes(result)

    def _as_samples(self, planes: Array, output: Signal) -> tuple[Array, Array]:
        """The result in the output's range, and by row how many samples lay outside it."""
        if not (self.clip or output.integer):
            return planes, np.zeros(planes.shape[1], np.int64)
        scaled = planes if output.kind == Kind.RAW or not output.integer else planes * output.white
        outside = ((scaled < output.floor) | (scaled > output.ceiling)).sum(axis=(0, 2))
        return np.clip(np.rint(scaled) if output.integer else scaled, output.floor, output.ceiling), outside


def _as_floats(planes: Array, signal: Signal) -> Array:
    """A copy, which the function is free to change or to keep."""
    pixels = np.array(as_pixels(planes), np.float32, order="C")
    if signal.integer and signal.kind != Kind.RAW:
        pixels /= signal.white
    return pixels


def _wants_context(function: Callable[..., Any], parameters: Mapping[str, Any]) -> bool:
    try:
        parameter = inspect.signature(function).parameters.get("context")
    except (TypeError, ValueError):  # Compiled functions may have no signature.
        return False
    # One that has a default of its own means something else by the word.
    unfilled = parameter is not None and (parameter.default is None or parameter.default is parameter.empty)
    return unfilled and "context" not in parameters
