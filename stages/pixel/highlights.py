"""Rebuilding clipped channels from those that did not clip."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lane_maths import dropped, larger, quotient, smaller, within
from stages.arrays import Array, Codes
from stages.core.arithmetic import ACCUMULATOR, Rule, finish, wide
from stages.core.setup import FrameError, Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step, Strip

HEADROOM = 2
# A channel comes to count as clipped between these shares of its clip level. Many sensors saturate below
# their stated white, and a gradual change draws no contour.
_ONSET, _COMPLETE = 0.75, 0.9
_RUN = 256


class _Channel(NamedTuple):
    """In the accumulator's numbers. Levels are balanced ones."""

    gain: Any
    clip: Any
    onset: Any
    ramp: Any


class _Numbers(NamedTuple):
    one: Any
    bits: int
    """Below the point of a gain, and of a weight."""
    ceiling: Any


@inline
def _balanced(sample: Any, channel: _Channel, numbers: _Numbers) -> Any:
    return dropped(sample * channel.gain, numbers.bits)


@inline
def _clippedness(level: Any, channel: _Channel, numbers: _Numbers) -> Any:
    return quotient(within(level - channel.onset, 0, channel.ramp) * numbers.one, channel.ramp)


@inline
def _rise(level: Any, target: Any, weight: Any, channel: _Channel, numbers: _Numbers) -> Any:
    """Toward the target, but only if that lies above the clip level: otherwise nothing was lost."""
    missing = within(smaller(target - level, (target - channel.clip) * 2), 0, numbers.ceiling * 4)
    return dropped(missing * weight, numbers.bits)


@inline
def _rises(
    a: Any, g: Any, b: Any, first: _Channel, green: _Channel, last: _Channel, numbers: _Numbers
) -> Any:
    """What to add to green and to the colours on its two sides. With all three clipped, they end up equal."""
    a, g, b = _balanced(a, first, numbers), _balanced(g, green, numbers), _balanced(b, last, numbers)
    lost = _clippedness(g, green, numbers)
    # While green holds, red and blue follow it. Then they follow each other.
    for_a = g + dropped(larger(b - g, 0) * lost, numbers.bits)
    for_b = g + dropped(larger(a - g, 0) * lost, numbers.bits)
    a_rise = _rise(a, for_a, _clippedness(a, first, numbers), first, numbers)
    b_rise = _rise(b, for_b, _clippedness(b, last, numbers), last, numbers)
    # In skies, lamps, skin and greys, green lies near the geometric mean of red and blue. Their plain mean
    # is higher, and would draw a ring where green begins to clip.
    a, b = a + a_rise, b + b_rise
    between = dropped(smaller(a, b) * 5 + larger(a, b) * 3, 3)
    return a_rise, _rise(g, between, lost, green, numbers), b_rise


@inline
def _raised(sample: Any, rise: Any, gain: Any, numbers: _Numbers, rule: Rule) -> Any:
    total = smaller(sample + quotient(rise * numbers.one, gain), numbers.ceiling * 4)
    return finish(total * numbers.one, rule)


@inline
def _copied(samples: Array, dim: Any, numbers: _Numbers, rule: Rule, out: Array) -> Any:
    """Gives how many samples were bright or left the range."""
    count = np.int32(0)
    for x in range(len(out)):
        value = wide(samples[x], rule)
        out[x], clipped = finish(value * numbers.one, rule)
        count = np.int32(count + (clipped | (value > dim)))
    return count


@kernel
def _rebuild_mosaic(
    source: Array,
    colors: Codes,
    channels: tuple[_Channel, ...],
    dim: Any,
    numbers: _Numbers,
    rule: Rule,
    out: Array,
    saturations: Array,
) -> None:
    """No sample up to ``dim`` can rise, so most runs are only copied."""
    green = channels[1]
    for y in range(len(out)):
        green_column = np.int32(colors[y % 2, 1] == 1)
        own = colors[y % 2, 1 - green_column]
        first, last, count = channels[own], channels[2 - own], np.int32(0)
        for start in range(0, out.shape[1], _RUN):
            up, mid, down = source[y, start:], source[y + 1, start:], source[y + 2, start:]
            rebuilt = out[y, start : start + _RUN]
            for x in range(len(rebuilt) if _copied(mid[1:], dim, numbers, rule, rebuilt) else 0):
                is_green, value = np.int32(x) & 1 == green_column, wide(mid[x + 1], rule)
                across = dropped(wide(mid[x], rule) + mid[x + 2], 1)
                along = dropped(wide(up[x + 1], rule) + down[x + 1], 1)
                corners = dropped(wide(up[x], rule) + up[x + 2] + down[x] + down[x + 2], 2)
                a, b = across if is_green else value, along if is_green else corners
                g = value if is_green else larger(across, along)
                own_rise, green_rise, _ = _rises(a, g, b, first, green, last, numbers)
                rise, gain = green_rise if is_green else own_rise, green.gain if is_green else first.gain
                rebuilt[x], clipped = _raised(value, rise, gain, numbers, rule)
                count = np.int32(count + clipped)
        saturations[y] = count


@kernel
def _rebuild_colors(
    source: Array,
    channels: tuple[_Channel, ...],
    numbers: _Numbers,
    rule: Rule,
    out: Array,
    saturations: Array,
) -> None:
    red, green, blue = channels
    for y in range(out.shape[1]):
        reds, greens, blues, count = source[0, y], source[1, y], source[2, y], np.int32(0)
        new_red, new_green, new_blue = out[0, y], out[1, y], out[2, y]
        for x in range(out.shape[2]):
            r, g, b = wide(reds[x], rule), wide(greens[x], rule), wide(blues[x], rule)
            red_rise, green_rise, blue_rise = _rises(r, g, b, red, green, blue, numbers)
            new_red[x], clipped_red = _raised(r, red_rise, red.gain, numbers, rule)
            new_green[x], clipped_green = _raised(g, green_rise, green.gain, numbers, rule)
            new_blue[x], clipped_blue = _raised(b, blue_rise, blue.gain, numbers, rule)
            count = np.int32(count + clipped_red + clipped_green + clipped_blue)
        saturations[y] = count


@dataclass(frozen=True)
class Highlights(Stage):
    """Raise clipped samples to what the other colours suggest, and give them room above white.

    Its place is just before white balance, which then keeps that room.
    """

    takes = (Kind.MOSAIC, Kind.CAMERA_RGB)
    section = "highlights"
    formats = {"gain": "UQ4.10"}
    multiplies = 12
    halo = 1
    # The side path gives it whole colours, for which it reads no neighbours.
    color = True
    pointwise = True

    def program(self, setup: Setup) -> Step | None:
        signal, gains = setup.input, setup.context.gains
        if gains is None:
            raise FrameError("it needs the white balance gains. Put it between statistics and white_balance.")
        if signal.layout.colors.size == 1:
            return None
        if signal.layout.period > 2:
            setup.warn("it is skipped, since it needs a Bayer or RGB frame.")
            return None
        if min(signal.gains) != max(signal.gains) or signal.gains[0] > 1 << signal.headroom:
            setup.warn("it is skipped, since a gain has clipped the highlights. Put it before white_balance.")
            return None
        setup.give(headroom=max(signal.headroom, HEADROOM), rebuilt=True)
        rule = setup.product_rule(addend=1, name="gain")
        number = ACCUMULATOR[type(rule)]
        codes = np.maximum(setup.register("gain", gains / gains.min(), within=(1, np.inf)), setup.one("gain"))
        clip = signal.gains[0] * signal.white
        levels = np.outer(codes / setup.one("gain") * clip, (1, _ONSET, _COMPLETE - _ONSET))
        levels = np.ceil(levels) if setup.fixed else levels
        channels = tuple(
            _Channel(*map(number, (code, *own))) for code, own in zip(codes, levels, strict=True)
        )
        numbers = _Numbers(number(setup.one("gain")), setup.fraction_bits("gain"), number(signal.ceiling))
        if signal.planes == 3:
            return Step(
                lambda strip: _rebuild_colors(
                    strip.source, channels, numbers, rule, strip.out, strip.saturations
                ),
                halo=0,
            )

        def run(strip: Strip) -> None:
            colors, dim = signal.layout.colors[0], number(_ONSET * clip)
            _rebuild_mosaic(
                strip.source[0], colors, channels, dim, numbers, rule, strip.out[0], strip.saturations
            )

        return Step(run)
