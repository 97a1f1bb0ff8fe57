"""Stages that are one curve for all channels, and the registers in which a chip holds it."""

from abc import abstractmethod
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from fixedpoint.formats import QFormat
from fixedpoint.tables import interpolate
from stages.arrays import Array, Codes, Floats
from stages.core.lookup import TableStep, table_bits, table_step
from stages.core.setup import RegisterError, Setup
from stages.core.stage import Stage, Step
from stages.core.stage_format import FormatError

_FLOAT_GRID = np.arange(65536) / 65535


class Curve(Stage):
    """A stage that is a function from 0..1 to 0..1, which a chip holds as a full table or as knots.

    A subclass must be hashable, as a frozen dataclass is, so that its table is made once.

    Example:
        >>> frame = isp.simulate((192, 128))
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class Power(isp.Curve):
        ...     exponent: float = 0.9
        ...
        ...     def curve(self, x):
        ...         return x**self.exponent
        >>> capture = isp.Pipeline().insert(Power, after="tone", exponent=0.8).run(frame)
    """

    @abstractmethod
    def curve(self, x: Floats) -> Floats:
        """The curve at an array of levels. Both run from 0 at black to 1 at white.

        Example:
            >>> def curve(self, x):
            ...     return x * x * (3 - 2 * x)
        """

    def program(self, setup: Setup) -> Step | None:
        setup.give(signed=False, headroom=0)
        return setup.once(self, lambda: _tabulate(_given_curve(setup) or self._held, setup))

    def _held(self, x: Floats) -> Floats:
        """A chip's last knot lies just beyond white."""
        return np.clip(self.curve(np.minimum(x, 1)), 0, 1)


def _given_curve(setup: Setup) -> Callable[[Floats], Floats] | None:
    """Real values may be of any number: at the knots given, or the chip's, or else evenly spaced."""
    values = setup.adopt("value")
    if values is None:
        return None
    knots = setup.adopt("knot")
    if values.ndim != 1 or values.size < 2 or not ((values >= 0) & (values <= 1)).all():
        raise RegisterError("value takes a list of at least two numbers from 0.0 to 1.0.")
    if knots is None:
        knots = np.arange(len(values)) / (len(values) - 1)
        if setup.format is not None and setup.format.segments:
            bits = table_bits(setup.input.bits)
            own = _knots(setup.format.segments, bits)
            knots = own / ((1 << bits) - 1) if own.shape == values.shape else knots
    if knots.shape != values.shape or (np.diff(knots) <= 0).any():
        raise RegisterError(f"knot takes a rising list of {len(values)} numbers, one for each value.")
    return lambda x: np.interp(x, knots, values)


def _tabulate(curve: Callable[[Floats], Floats], setup: Setup) -> TableStep:
    format, output = setup.format, setup.output
    if format is None:
        return table_step(setup.register("value", curve(_FLOAT_GRID).astype(np.float32)), setup.input.bits)
    bits = table_bits(setup.input.bits)
    entries, last = np.arange(1 << bits), (1 << bits) - 1
    knots = entries
    if format.segments:
        knots = setup.codes("knot", _knots(format.segments, bits), QFormat(bits + 1, 0), last)
        if (np.diff(knots) <= 0).any():
            raise RegisterError("knot must rise from each entry to the next.")
    codes = np.rint(curve(knots / last) * output.white)
    if format.rise_bits is not None and not _can_rise(codes, format.rise_bits):
        setup.warn(f"the curve falls, or rises by more than {format.rise_bits} bits hold, and is held back.")
        codes = _held_back(codes, format.rise_bits)
    values = setup.codes("value", codes, QFormat(output.bits, 0), output.white)
    if format.rise_bits is not None and not _can_rise(values, format.rise_bits):
        raise RegisterError(
            f"value must rise by 0 to {(1 << format.rise_bits) - 1} from each entry to the next."
        )
    if format.slope_bits is not None and np.abs(np.diff(values)).max() >> (format.slope_bits - 1):
        raise FormatError(
            f"a segment rises by more than {format.slope_bits} slope bits hold. Use shorter segments."
        )
    if format.segments:
        values = interpolate(entries, knots, values, format.rounding)
    return table_step(values.astype(output.dtype), setup.input.bits)


def _can_rise(codes: Array, bits: int) -> bool:
    rises = np.diff(codes)
    return bool(rises.min() >= 0 and rises.max() < 1 << bits)


def _held_back(codes: Array, bits: int) -> Array:
    """Each entry is as near its code as the one before it allows, so the curve catches up when it can."""
    most = (1 << bits) - 1
    return np.array(list(accumulate(codes.tolist(), lambda last, code: min(max(code, last), last + most))))


def _knots(segments: tuple[tuple[int, int], ...], input_bits: int) -> Codes:
    counts, widths = zip(*segments, strict=True)
    edges = np.concatenate([[0], np.cumsum(np.repeat(widths, counts))])
    # Segments that are narrower than one input code fall together.
    return np.unique((edges << input_bits) // edges[-1])
