"""Automatic exposure through a sensor's shutter and analogue gain, in integers.

A *total* is the product of the shutter, in lines, and both gains, with the fraction bits of ``CONTROL``.
"""

from dataclasses import dataclass
from typing import NamedTuple

from fixedpoint.maths import divide
from stages.control.metering import MIDDLE_GRAY
from stages.control.statistics import CONTROL, MEAN_BITS, Meter

_ONE = CONTROL.one
_NANOSECONDS = 1_000_000_000
_BRIGHTEST_ZONE = 1 << (MEAN_BITS - 1)
_LARGEST_STEP = 256 * _ONE
_DEAD_BAND = 64
"""An error of less than one part in this many is left alone, so that noise does not move the picture."""
_NEAR = 8
"""An error of less than one part in this many is only halved, since a coarse meter may overstate it."""


@dataclass(frozen=True)
class SensorLimits:
    line_ns: int
    least_lines: int
    most_lines: int
    analog_step: int
    """This and the next two are ``CONTROL`` codes. Both gains start at one."""
    most_analog: int
    most_digital: int
    mains_hz: int
    """Lamps flicker at twice this rate. Zero leaves the shutter free."""


class Setting(NamedTuple):
    """What one frame is exposed with. The gains are ``CONTROL`` codes."""

    lines: int
    analog: int
    digital: int


def gain_for_gray(meter: Meter) -> int:
    """The gain that brings mean green to middle grey, with no zone counting for more than half of white.

    A still's meter also guards the highlights. Here that would make the loop creep, since a clipped window
    reads the same at any exposure. Under the limit, it does not matter how bright the window is.
    """
    # The top of what each mean may stand for, so that a coarse meter does not overshoot in the dark.
    means = (2 * meter.means + 1) << (MEAN_BITS - meter.bits) >> 1
    gain, count = 0, int(meter.counts.sum())
    while count:  # Each pass raises the gain and limits more zones, or is the last.
        free = meter.counts * (means * gain <= _BRIGHTEST_ZONE * _ONE)
        wanted = MIDDLE_GRAY * count - _BRIGHTEST_ZONE * (count - int(free.sum()))
        raised = min(wanted * _ONE // max(int((means * free).sum()), 1), _LARGEST_STEP)
        if raised <= gain:
            return gain
        gain = raised
    return _ONE


def next_total(limits: SensorLimits, total: int, applied: Setting, meter: Meter) -> int:
    """The total to ask for, given the one asked for last, and the meter of a frame taken with ``applied``.

    The target builds on what that frame really had. Building on ``total`` would correct the same error once
    for each frame that is still on its way, and overshoot.
    """
    least = limits.least_lines * _ONE
    most = divide(limits.most_lines * limits.most_analog * limits.most_digital, _ONE)
    target = max(least, min(divide(applied.lines * applied.analog * gain_for_gray(meter), _ONE), most))
    error = abs(target - total)
    if error * _DEAD_BAND < total:
        return total
    return (total + target) >> 1 if error * _NEAR < total else target


def split(limits: SensorLimits, total: int) -> Setting:
    """The shutter goes first, since it adds no noise. Each part rounds down, and the next makes up for it."""
    lines = _free_of_flicker(limits, max(limits.least_lines, min(total // _ONE, limits.most_lines)))
    steps = max(min(total // lines, limits.most_analog) - _ONE, 0) // limits.analog_step
    analog = _ONE + steps * limits.analog_step
    return Setting(lines, analog, max(_ONE, min(divide(total * _ONE, lines * analog), limits.most_digital)))


def _free_of_flicker(limits: SensorLimits, lines: int) -> int:
    """Every row gets the same light in whole periods of the flicker. Below one period, nothing helps."""
    per_line = 2 * limits.mains_hz * limits.line_ns
    periods = (2 * lines + 1) * per_line // (2 * _NANOSECONDS)
    if periods == 0:
        return lines
    return max(limits.least_lines, min(divide(periods * _NANOSECONDS, per_line), lines))
