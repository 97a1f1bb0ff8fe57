"""Lens-shading correction from a grid of gains."""

from dataclasses import dataclass

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.rounding import shift_right
from stages.arrays import Array, Codes, Floats, linear_weights
from stages.core.arithmetic import ACCUMULATOR, FloatRule, GeneralRule, Rule, ShiftRule, finish, wide
from stages.core.gain_ranges import write_ranged
from stages.core.grids import PHASE_BITS, places
from stages.core.layout import Layout
from stages.core.setup import RegisterError, Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step, Strip


@kernel
def _shade(
    source: Array,
    node_rows: Array,
    nodes: Codes,
    phases: Array,
    blend: Rule,
    rule: Rule,
    out: Array,
    saturations: Array,
) -> None:
    planes, rows, width = out.shape
    period = node_rows.shape[1]
    for y in range(rows):
        count = np.int32(0)
        lower, upper = wide(phases[y], blend), wide((1 << PHASE_BITS) - phases[y], blend)
        for plane in range(planes):
            above, below = node_rows[plane, y % period, nodes[y]], node_rows[plane, y % period, nodes[y] + 1]
            samples, shaded = source[plane, y], out[plane, y]
            for x in range(width):
                gain = finish(above[x] * upper + below[x] * lower, blend)[0]
                shaded[x], clipped = finish(wide(samples[x], rule) * gain, rule)
                count = np.int32(count + clipped)
        saturations[y] = count


@dataclass(frozen=True)
class Shading(Stage):
    """Multiply by gains that are interpolated bilinearly between nodes. Idle when the frame has no grid."""

    takes = (Kind.MOSAIC, Kind.CAMERA_RGB)
    section = "shading"
    multiplies = 3
    color = False

    def program(self, setup: Setup) -> Step | None:
        grid, signal = _grid(setup), setup.input
        if grid is None:
            return None
        if setup.format is not None:
            grid = _resampled(grid, *setup.format.grid)
        if setup.format is not None and setup.format.ranges:
            gains: Array = write_ranged(setup, grid)
        else:
            setup.register("gain", grid)
            gains = setup.registers["gain"].codes
        setup.give(shading=setup.registers["gain"].real)
        rule, blend = setup.product_rule(), _blend_rule(setup)
        across, (nodes, phases) = _places(setup, gains)
        node_rows = np.ascontiguousarray(_across(gains, signal.layout, *across), ACCUMULATOR[type(blend)])

        def run(strip: Strip) -> None:
            top = strip.top
            _shade(
                strip.source, node_rows, nodes[top:], phases[top:], blend, rule, strip.out, strip.saturations
            )

        return Step(run)


def _grid(setup: Setup) -> Floats | None:
    """Real gains, with a channel for each Bayer position only while the signal has such positions."""
    layout, given, grid = setup.input.layout, setup.given.get("gain"), setup.context.shading
    if given is not None:
        if given.ndim != 3 or len(given) not in (3, 3 + layout.is_bayer) or min(given.shape) < 2:
            raise RegisterError("gain takes a grid of 3×rows×columns, or 4× for Bayer, of at least 2×2.")
        if given.min() < 0:
            raise RegisterError("gain cannot be negative. Change the value.")
        reals = setup.adopt("gain")
        return np.ones(given.shape) if reals is None else reals
    if grid is not None and len(grid) == 4 and not layout.is_bayer:
        colors = setup.context.sensor.colors.ravel()
        return np.stack([grid[colors == color].mean(axis=0) for color in range(3)])
    return grid


def _places(setup: Setup, grid: Array) -> list[tuple[Codes, Codes]]:
    """The nodes and phases of the columns, and of the rows.

    The grid spans the signal, unless a ``window`` gives its x and y in a frame, and that frame's size.
    """
    sizes = setup.input.width, setup.input.height
    window = setup.counts("window", [0, 0, *sizes]) if "window" in setup.given else np.array([0, 0, *sizes])
    found = []
    for size, start, whole, nodes in zip(sizes, window[:2], window[2:], grid.shape[:0:-1], strict=True):
        if start >= whole:
            raise RegisterError("window takes x, y, width and height, with x and y within that size.")
        pixels = np.minimum(np.arange(start, start + size), whole - 1)
        node, phase = places(int(whole), nodes)
        found.append((node[pixels], phase[pixels]))
    return found


def _blend_rule(setup: Setup) -> Rule:
    """Drop the phase bits from a blend of two gains, rounding half up. It cannot leave their range."""
    if setup.format is None:
        return FloatRule(np.float32(2.0**-PHASE_BITS), np.float32(np.inf))
    half, largest = 1 << (PHASE_BITS - 1), setup.format.coefficient.max_code
    if largest.bit_length() + PHASE_BITS > 30:
        return GeneralRule(0, half, 0, 0, PHASE_BITS, largest, False)
    return ShiftRule(np.int32(half), np.int32(PHASE_BITS), np.int32(largest))


def _across(grid: Array, layout: Layout, node: Codes, phase: Codes) -> Array:
    """Interpolate along x once a frame: planes × cell rows × node rows × width."""
    cell = np.arange(4).reshape(1, 2, 2) if len(grid) == 4 else layout.colors
    channel = cell[:, :, np.arange(len(node)) % layout.period]
    total = (
        grid[channel, :, node] * ((1 << PHASE_BITS) - phase[:, None])
        + grid[channel, :, node + 1] * phase[:, None]
    )
    blended = total / (1 << PHASE_BITS) if grid.dtype.kind == "f" else shift_right(total, PHASE_BITS)
    return blended.swapaxes(2, 3)


def _resampled(grid: Floats, columns: int, rows: int) -> Floats:
    def weights(new: int, old: int) -> Floats:
        return linear_weights(np.linspace(0, old - 1, new), old)

    return weights(rows, grid.shape[1]) @ grid @ weights(columns, grid.shape[2]).T
