"""Local tone mapping."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lane_maths import dropped, larger, root, within
from fixedpoint.lanes import assume_distinct_arrays, number
from fixedpoint.vectors import load, store
from stages.arrays import Array, Codes, Floats
from stages.control.tone_grid import LEVELS, MOST_GAIN, TOP, tone_grid
from stages.core.arithmetic import Rule, wide
from stages.core.grids import PHASE_BITS, places
from stages.core.roots import Workspace
from stages.core.rows import scale_row
from stages.core.setup import FrameError, Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step, Strip
from stages.core.stage_format import FormatError

_MOST_NODES = 64
# The fourth root of the top level comes out as 2**14, which is 32 levels of this many bits.
_LEVEL_BITS = 9
_ROOT_BITS = 14
_MOST_GAIN_BITS = 30 - _LEVEL_BITS


class _Places(NamedTuple):
    nodes: Codes
    phases: Array


class _Scratch(NamedTuple):
    """For one row."""

    curves: Array
    """Its gains, by gap between columns of nodes, level and side, so that a pixel's four lie together."""
    entries: Array
    corners: Array
    gains: Array


@inline
def _blend(low: Any, high: Any, phase: Any, bits: int) -> Any:
    return low + dropped((high - low) * phase, bits)


@kernel
def _find_gains(
    source: Array, y: int, lift: Any, top: Any, across: _Places, lanes: Rule, scratch: _Scratch
) -> None:
    assume_distinct_arrays()
    red, green, blue, starts, phases = source[0, y], source[1, y], source[2, y], across.nodes, across.phases
    curves, entries, corners, gains = scratch
    for x in range(len(gains)):
        brightest = within(larger(larger(wide(red[x], lanes), green[x]), blue[x]), 0, top)
        place = root(root(brightest * lift) * (1 << _ROOT_BITS))
        level: Any = min(np.int32(number(place)) >> _LEVEL_BITS, LEVELS - 2)
        entries[x], gains[x] = starts[x] + 2 * level, number(place - np.int32(level << _LEVEL_BITS))
    # One copy for each pixel is quicker than a vector unit's four gathers.
    for x in range(len(gains)):
        store(corners, 4 * x, 4, load(curves, entries[x], 4))
    for x in range(len(gains)):
        left = _blend(wide(corners[4 * x], lanes), wide(corners[4 * x + 2], lanes), gains[x], _LEVEL_BITS)
        right = _blend(
            wide(corners[4 * x + 1], lanes), wide(corners[4 * x + 3], lanes), gains[x], _LEVEL_BITS
        )
        gains[x] = number(_blend(left, right, phases[x], PHASE_BITS))


@kernel
def _map_tones(
    source: Array,
    lift: Any,
    top: Any,
    grid: Array,
    down: _Places,
    across: _Places,
    lanes: Rule,
    rule: Rule,
    scratch: _Scratch,
    out: Array,
    saturations: Array,
) -> None:
    curves, gains = scratch.curves, scratch.gains
    for y in range(out.shape[1]):
        above, below, phase = grid[down.nodes[y]], grid[down.nodes[y] + 1], down.phases[y]
        for at in range(len(curves)):
            curves[at] = number(_blend(wide(above[at], lanes), wide(below[at], lanes), phase, PHASE_BITS))
        _find_gains(source, y, lift, top, across, lanes, scratch)
        for plane in range(3):
            saturations[y] += scale_row(source[plane, y], gains, rule, out[plane, y])


@dataclass(frozen=True)
class LocalTone(Stage):
    """Lift shadows and bring highlights down to white, by a gain that depends on place and brightness."""

    strength: float = 1.0
    columns: int = 17
    rows: int = 13
    """The grid's nodes, as the sensor lies."""
    speed: float = 0.15
    """In a sequence, the share of the way to a new frame's own grid that is covered in that frame."""

    takes = (Kind.CAMERA_RGB, Kind.LINEAR_SRGB)
    section = "local_tone"
    formats = {"gain": "UQ4.10"}
    multiplies = 6
    pointwise = False

    def __post_init__(self) -> None:
        if not (0 <= self.strength <= 2 and 0 < self.speed <= 1):
            raise ValueError("strength must be from 0 to 2, and speed above 0 and at most 1.")
        if not (2 <= self.columns <= _MOST_NODES and 2 <= self.rows <= _MOST_NODES):
            raise ValueError(f"columns and rows must be from 2 to {_MOST_NODES}.")

    def program(self, setup: Setup) -> Step | None:
        if not (self.strength or setup.given):
            return None
        if setup.given:
            return Step(_mapper(setup, np.ones((self.rows, self.columns, LEVELS))))
        # Grids are kept by frame, so that programming a frame again gives the same one.
        index, state, wanted = setup.context.index, setup.context.state, self._wanted(setup)
        last = state.get("grids", {}).get(index - 1, wanted)
        smoothed = last + self.speed * (wanted - last)
        map_strip = _mapper(setup, smoothed)

        def run(strip: Strip) -> None:
            state["grids"] = {index - 1: last, index: smoothed}
            map_strip(strip)

        return Step(run)

    def _wanted(self, setup: Setup) -> Floats:
        """This frame's own grid, from the thumbnail under the gains that its pixels have had."""
        signal, context = setup.input, setup.context
        if context.statistics is None:
            raise FrameError("it needs the statistics. Put it after that stage.")
        thumbnail = context.statistics.thumbnail
        colors = context.statistics.real() if thumbnail is None else thumbnail[:, ::2, ::2] / 65535
        gains = np.array(signal.gains)
        brightness = np.minimum((colors * gains[:, None, None]).max(axis=0), 1 << signal.headroom)
        noise = 0.0 if context.noise is None else float(np.sqrt(context.noise.read[1]) * gains[1])
        return tone_grid(brightness, self.rows, self.columns, self.strength, noise)


def _mapper(setup: Setup, gains: Floats) -> Callable[[Strip], None]:
    """Write the register ``gain``, and give the work that applies it."""
    if setup.format is not None and setup.format.of("gain").bits > _MOST_GAIN_BITS:
        raise FormatError(f"gain may have {_MOST_GAIN_BITS} bits at most. Narrow it.")
    signal, space, rule = setup.input, Workspace(setup), setup.product_rule(name="gain")
    grid = space.numbers(setup.register("gain", gains, within=(0, MOST_GAIN + 1)))
    grid = np.stack([grid[:, :-1], grid[:, 1:]], axis=-1).reshape(len(gains), -1)
    top = TOP * (1 << signal.bits if signal.integer else 1)
    levels = space.numbers((1 << 2 * _ROOT_BITS) / top), space.numbers(top)
    rows, row_phases = places(signal.height, len(gains))
    columns, phases = places(signal.width, gains.shape[1])
    across = _Places((columns * 2 * LEVELS).astype(np.int32), space.numbers(phases))

    def run(strip: Strip) -> None:
        down = _Places(rows[strip.top :], row_phases[strip.top :])
        scratch = _Scratch(
            space.array("curves", grid.shape[1]),
            space.array("entries", signal.width).view(np.int32),
            space.array("corners", 4 * signal.width),
            space.array("gains", signal.width),
        )
        _map_tones(
            strip.source,
            *levels,
            grid,
            down,
            across,
            space.lanes,
            rule,
            scratch,
            strip.out,
            strip.saturations,
        )

    return run
