"""Defective-pixel correction."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fixedpoint.jit import kernel
from stages.arrays import Array
from stages.core.arithmetic import Rule, finish, wide
from stages.core.setup import FrameError, Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step, Strip
from stages.pixel.lone_defects import mending_step


@kernel
def _correct(source: Array, step: int, threshold: Any, rule: Rule, out: Array, saturations: Array) -> None:
    planes, rows, width = out.shape
    margin = (source.shape[2] - width) // 2
    west, east = margin - step, margin + step
    for y in range(rows):
        count = np.int32(0)
        for plane in range(planes):
            up, mid, down = source[plane, y + west], source[plane, y + margin], source[plane, y + east]
            nw, n, ne = up[west:], up[margin:], up[east:]
            w, center, e = mid[west:], mid[margin:], mid[east:]
            sw, s, se = down[west:], down[margin:], down[east:]
            corrected = out[plane, y]
            for x in range(width):
                low = wide(min(nw[x], n[x], ne[x], w[x], e[x], sw[x], s[x], se[x]), rule)
                high = wide(max(nw[x], n[x], ne[x], w[x], e[x], sw[x], s[x], se[x]), rule)
                value = wide(center[x], rule)
                value = high if value - high > threshold else value
                value = low if low - value > threshold else value
                corrected[x], clipped = finish(value, rule)
                count = np.int32(count + clipped)
        saturations[y] = count


@dataclass(frozen=True)
class Defects(Stage):
    """Mend samples that stand out from all eight neighbours of their colour."""

    threshold: float = 0.05
    """For the method ``fixed``: by how much of full scale a sample must stand out."""
    method: str = "fixed"
    """Or ``noise``, which follows the noise model, and spares stars and fine detail."""
    deviations: float = 5.0
    """For the method ``noise``: by how many standard deviations of the noise, at the least."""

    takes = (Kind.RAW, Kind.MOSAIC)
    section = "defects"
    halo = 2

    def __post_init__(self) -> None:
        if not 0 <= self.threshold <= 1:
            raise ValueError(f"threshold must be from 0 to 1, not {self.threshold}.")
        if self.method not in ("fixed", "noise"):
            raise ValueError(f"method must be fixed or noise, not {self.method!r}.")
        if not 0 <= self.deviations <= 100:
            raise ValueError(f"deviations must be from 0 to 100, not {self.deviations}.")

    @property
    def multiplies(self) -> int:  # type: ignore[override]
        return int(self.method == "noise")

    def program(self, setup: Setup) -> Step | None:
        if self.method == "noise":
            if setup.input.kind == Kind.RAW:
                raise FrameError("the method noise needs black at zero. Put the stage after black_level.")
            return mending_step(setup, self.deviations)
        rule, period, share = setup.rule(), setup.input.layout.period, self.threshold
        if setup.input.kind == Kind.RAW:  # Its full scale is the bus's, which the sensor need not fill.
            context = setup.context
            share *= (context.white_level - context.black_level).mean() / setup.input.white
        threshold = wide(setup.level("threshold", share), rule)

        def run(strip: Strip) -> None:
            _correct(strip.source, period, threshold, rule, strip.out, strip.saturations)

        return Step(run, halo=period)
