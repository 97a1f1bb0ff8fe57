"""A polyphase scaler."""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.maths import divide
from stages.arrays import Array, Codes, Floats
from stages.core.arithmetic import ACCUMULATOR, Rule, finish, wide
from stages.core.orientation import is_turned, upright_axes
from stages.core.setup import FrameError, Setup
from stages.core.signal import RGB_KINDS
from stages.core.stage import Stage, Step, Strip
from stages.core.stage_format import FormatError

PHASES = 64
_LOBES = 3
_MOST_SIDE, _MOST_PIXELS = 65_500, 500_000_000
_NOTICEABLE_STRETCH = 0.01


class _Filter(NamedTuple):
    """For one direction."""

    starts: Codes
    """The first sample under each output pixel's taps, which may lie before the frame."""
    phases: Codes
    weights: Array
    """Phases × taps."""


@kernel
def _blend_rows(source: Array, rows: Codes, weights: Array, rule: Rule, sums: Array, out: Array) -> int:
    """Blend some rows into the middle of ``out``, and repeat its end samples on both sides."""
    width, count = source.shape[2], 0
    margin = (out.shape[1] - width) // 2
    for plane in range(3):
        sums[:] = 0
        for tap in range(len(rows)):
            line, weight = source[plane, rows[tap]], weights[tap]
            for x in range(width):
                sums[x] += line[x] * weight
        padded, inside = out[plane], out[plane, margin:]
        for x in range(width):
            inside[x], clipped = finish(wide(sums[x], rule), rule)
            count += clipped
        for x in range(margin):
            padded[x], inside[width + x] = inside[0], inside[width - 1]
    return count


@kernel
def _scale(
    source: Array,
    rows: Codes,
    row_weights: Array,
    across: _Filter,
    rule: Rule,
    sums: Array,
    lines: Array,
    out: Array,
    saturations: Array,
) -> None:
    taps = across.weights.shape[1]
    red, green, blue = lines[0], lines[1], lines[2]
    for y in range(out.shape[1]):
        count = _blend_rows(source, rows[y], row_weights[y], rule, sums, lines)
        for x in range(out.shape[2]):
            weights, start = across.weights[across.phases[x]], across.starts[x] + taps
            r = g = b = wide(0, rule)
            for tap in range(taps):
                at, weight = np.uint64(start + tap), wide(weights[tap], rule)
                r, g, b = r + weight * red[at], g + weight * green[at], b + weight * blue[at]
            out[0, y, x], clipped_red = finish(r, rule)
            out[1, y, x], clipped_green = finish(g, rule)
            out[2, y, x], clipped_blue = finish(b, rule)
            count += clipped_red + clipped_green + clipped_blue
        saturations[y] = count


@dataclass(frozen=True)
class Scale(Stage):
    """Resample to a size of the upright picture, with a Lanczos filter that widens as the picture shrinks."""

    width: int = 0
    height: int = 0
    """A side that is zero follows from the other and the picture's shape."""

    takes = RGB_KINDS
    section = "scale"
    resizes = True
    keeps_bits = True
    formats = {"coefficient": "Q2.12"}
    multiplies = 3 * 2 * 2 * _LOBES

    def __post_init__(self) -> None:
        if not (0 <= self.width <= _MOST_SIDE and 0 <= self.height <= _MOST_SIDE):
            raise ValueError(f"width and height must be from 0 to {_MOST_SIDE:,}.")

    def program(self, setup: Setup) -> Step | None:
        signal = setup.input
        if self == Scale():
            return None
        width, height = self._size(setup)
        if (width, height, 1) == (signal.width, signal.height, signal.pixel_aspect):
            return None
        setup.give(width=width, height=height, pixel_aspect=1.0)
        across = _filter(setup, "across", signal.width, width)
        down = _filter(setup, "down", signal.height, height)
        weight = max(int(np.abs(each.weights).sum(axis=1).max()) for each in (across, down))
        rule = setup.rule(setup.fraction_bits(), weight)
        number = ACCUMULATOR[type(rule)]
        across, down = (each._replace(weights=each.weights.astype(number)) for each in (across, down))
        rows = (down.starts[:, None] + np.arange(down.weights.shape[1])).clip(0, signal.height - 1)

        def run(strip: Strip) -> None:
            span = slice(strip.top, strip.top + strip.out.shape[1])
            held, weights = rows[span] - rows[strip.top, 0], down.weights[down.phases[span]]
            sums = np.empty(signal.width, number)
            lines = np.empty((3, signal.width + 2 * across.weights.shape[1]), strip.out.dtype)
            _scale(strip.source, held, weights, across, rule, sums, lines, strip.out, strip.saturations)

        return Step(run, rows=lambda first, last: (int(rows[first, 0]), int(rows[last - 1, -1]) + 1))

    def _size(self, setup: Setup) -> tuple[int, int]:
        """As the sensor lies."""
        orientation = setup.context.orientation
        old_width, old_height = (axis.shown for axis in upright_axes(setup.input, orientation))
        shape = old_width / old_height
        width = self.width or max(round(self.height * shape), 1)
        height = self.height or max(round(self.width / shape), 1)
        if width * height > _MOST_PIXELS:
            raise FrameError(f"{width}x{height} is above {_MOST_PIXELS:,} pixels. Give a smaller size.")
        if abs(width - height * shape) > max(_NOTICEABLE_STRETCH * width, shape, 1):
            setup.warn(
                f"{old_width}x{old_height} pixels are stretched to {width}x{height}. "
                f"To keep their shape, crop them first, or ask for {width}x0."
            )
        return (height, width) if is_turned(orientation) else (width, height)


def _filter(setup: Setup, name: str, old: int, new: int) -> _Filter:
    """Write one direction's register. The frame's outer edges stay where they are."""
    reals = _lanczos(max(old / new, 1))
    if setup.format is not None:
        if not setup.format.coefficient.signed:
            raise FormatError(f"it has negative taps, which {setup.format.coefficient} cannot hold.")
        # Rounding the running sum keeps each phase's sum at one, however many taps share it.
        reals = np.diff(np.rint(reals.cumsum(axis=1) * setup.one()), prepend=0) / setup.one()
    centers = divide(((2 * np.arange(new) + 1) * old - new) * PHASES, 2 * new)
    before, phases = np.divmod(centers, PHASES)
    return _Filter(before + 1 - reals.shape[1] // 2, phases, setup.register(name, reals, within=(-2, 2)))


def _lanczos(stretch: float) -> Floats:
    reach = ceil(_LOBES * stretch)
    distance = (np.arange(1 - reach, reach + 1) - np.arange(PHASES)[:, None] / PHASES) / stretch
    weights: Floats = np.sinc(distance) * np.sinc(distance / _LOBES) * (np.abs(distance) < _LOBES)
    return weights / weights.sum(axis=1, keepdims=True)
