"""Sharpening."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from fixedpoint.jit import inline, kernel
from fixedpoint.lane_maths import dropped, larger, quotient, root, smaller, within
from fixedpoint.lanes import number
from stages.arrays import Array
from stages.core.arithmetic import Rule, wide
from stages.core.root_noise import program_threshold
from stages.core.roots import MOST_LIGHT, Workspace
from stages.core.rows import scale_row
from stages.core.setup import Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step, Strip
from stages.core.stage_format import FormatError

_REACH = 2
_SIDE = 2 * _REACH + 1
_GAIN_BITS = 12
_LEAST_RATIO, _MOST_RATIO = 2 << (_GAIN_BITS - 2), 5 << (_GAIN_BITS - 2)


class _Terms(NamedTuple):
    """In the workspace's numbers."""

    lift: Any
    toe: Any
    threshold: Any
    amount: Any
    overshoot: Any
    amount_bits: int
    overshoot_bits: int


@inline
def _take_roots(source: Array, y: int, terms: _Terms, lanes: Rule, roots: Array) -> None:
    red, green, blue = source[0, y], source[1, y], source[2, y]
    for x in range(len(roots)):
        luma = dropped(wide(red[x], lanes) + green[x] + green[x] + blue[x], 2)
        roots[x] = number(root(within(luma * terms.lift, 0, MOST_LIGHT) + terms.toe))


@inline
def _sum_columns(roots: Array, y: int, lanes: Rule, columns: Array) -> None:
    """Down each column: the sum under 1 4 6 4 1, and the least and most of the middle three."""
    far_up, up, mid = roots[y % _SIDE], roots[(y + 1) % _SIDE], roots[(y + 2) % _SIDE]
    down, far_down = roots[(y + 3) % _SIDE], roots[(y + 4) % _SIDE]
    sums, lows, highs = columns[0], columns[1], columns[2]
    for x in range(len(mid)):
        north, center, south = wide(up[x], lanes), wide(mid[x], lanes), wide(down[x], lanes)
        sums[x] = number(center * 6 + (north + south) * 4 + far_up[x] + far_down[x])
        lows[x], highs[x] = (
            number(smaller(smaller(north, south), center)),
            number(larger(larger(north, south), center)),
        )


@inline
def _find_gains(mid: Array, columns: Array, terms: _Terms, lanes: Rule, gains: Array) -> None:
    sums, lows, highs = columns[0], columns[1], columns[2]
    for x in range(len(gains)):
        center = wide(mid[x + 2], lanes)
        total = (
            wide(sums[x + 2], lanes) * 6
            + (wide(sums[x + 1], lanes) + sums[x + 3]) * 4
            + sums[x]
            + sums[x + 4]
        )
        detail = center - dropped(total, 8)
        detail = detail - within(detail, wide(0, lanes) - terms.threshold, terms.threshold)
        low = smaller(smaller(wide(lows[x + 1], lanes), lows[x + 2]), lows[x + 3])
        high = larger(larger(wide(highs[x + 1], lanes), highs[x + 2]), highs[x + 3])
        wanted = center + dropped(detail * terms.amount, terms.amount_bits)
        held = within(wanted, low, high)
        sharp = held + dropped((wanted - held) * terms.overshoot, terms.overshoot_bits)
        ratio = quotient(within(sharp, 0, center * 2) * (1 << _GAIN_BITS), center)
        ratio = within(ratio, _LEAST_RATIO, _MOST_RATIO)
        gains[x] = number(dropped(ratio * ratio, _GAIN_BITS))


@kernel
def _sharpen(
    source: Array, terms: _Terms, lanes: Rule, rule: Rule, scratch: Array, out: Array, saturations: Array
) -> None:
    roots, columns, gains = scratch[:_SIDE], scratch[_SIDE:], scratch[_SIDE + 3, : out.shape[2]]
    for y in range(1 - _SIDE, out.shape[1]):
        _take_roots(source, y + _SIDE - 1, terms, lanes, roots[(y + _SIDE - 1) % _SIDE])
        if y < 0:
            continue
        _sum_columns(roots, y, lanes, columns)
        _find_gains(roots[(y + _REACH) % _SIDE], columns, terms, lanes, gains)
        for plane in range(3):
            saturations[y] += scale_row(source[plane, y + _REACH, _REACH:], gains, rule, out[plane, y])


@dataclass(frozen=True)
class Sharpen(Stage):
    """An unsharp mask on the square root of luma. All three channels take one gain, so no colour changes."""

    amount: float = 1.0
    """How much of the detail to add again."""
    threshold: float = 1.25
    """Detail within this many standard deviations of the sensor's noise is left alone."""
    overshoot: float = 0.15
    """The share that is kept of any swing beyond the darkest and brightest adjacent pixels."""

    takes = (Kind.CAMERA_RGB, Kind.LINEAR_SRGB)
    section = "sharpen"
    formats = {"amount": "UQ3.6", "overshoot": "UQ1.6"}
    multiplies = 7
    halo = _REACH

    def __post_init__(self) -> None:
        if not (0 <= self.amount <= 4 and 0 <= self.threshold <= 16 and 0 <= self.overshoot <= 1):
            raise ValueError("amount must be from 0 to 4, threshold from 0 to 16, and overshoot from 0 to 1.")

    def program(self, setup: Setup) -> Step | None:
        if not (self.amount or setup.given):
            return None
        space = Workspace(setup)
        noise = program_threshold(setup, space, self.threshold)
        amount = setup.register("amount", self.amount, within=(0, 8))
        overshoot = setup.register("overshoot", self.overshoot, within=(0, 2))
        bits = setup.fraction_bits("amount"), setup.fraction_bits("overshoot")
        if setup.fixed and max(amount, max(amount >> bits[0], 1) * overshoot) >> 15:
            raise FormatError("amount and overshoot are too wide for its 32-bit sums. Narrow their formats.")
        terms = _Terms(
            space.numbers(space.lift), *noise, space.numbers(amount), space.numbers(overshoot), *bits
        )
        rule = setup.rule(_GAIN_BITS, _MOST_RATIO**2 >> _GAIN_BITS)

        def run(strip: Strip) -> None:
            scratch = space.array("rows", _SIDE + 4, strip.source.shape[2])
            _sharpen(strip.source, terms, space.lanes, rule, scratch, strip.out, strip.saturations)

        return Step(run)
