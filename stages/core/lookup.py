"""Stages that are one table for all channels. Neighbouring tables merge, so a pixel pays for one."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from fixedpoint.formats import QFormat
from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import use_widest_vectors
from fixedpoint.tables import interpolate
from stages.arrays import Array, Codes, Floats
from stages.core.arithmetic import clamp
from stages.core.register import Register
from stages.core.setup import RegisterError, Setup
from stages.core.stage import Stage, Step
from stages.core.stage_format import MAX_TABLE_BITS, FormatError

_LAST_FLOAT_ENTRY = np.float32(65535)
_FLOAT_GRID = np.arange(65536) / 65535


def table_bits(bits: int) -> int:
    """A table reads at most this many of a sample's top bits."""
    return min(bits, MAX_TABLE_BITS)


@inline
def _entry(sample: Any, bits: int) -> np.uint16:
    if isinstance(sample, np.float32):
        limited = clamp(sample, np.float32(0), np.float32(1))
        return np.uint16(np.int32(limited * _LAST_FLOAT_ENTRY + np.float32(0.5)))
    return np.uint16(clamp(sample, 0, (1 << bits) - 1) >> max(bits - MAX_TABLE_BITS, 0))


@kernel
def find_entries(samples: Array, bits: int, entries: Array) -> None:
    """A loop of its own, because this much vectorises and the lookups do not."""
    use_widest_vectors()
    for x in range(len(samples)):
        entries[x] = _entry(samples[x], bits)


def _entries_of(samples: Array, bits: int) -> Array:
    """Where samples look in a table: a code is its own index, and a float takes the nearest of 65,536."""
    if samples.dtype == np.uint16:
        return samples
    entries = np.empty(samples.shape, np.uint16)
    find_entries(samples.reshape(-1), bits, entries.reshape(-1))
    return entries


@kernel
def _look_up(entries: Array, table: Array, out: Array) -> None:
    for index in range(len(entries)):
        out[index] = table[entries[index]]


def look_up(samples: Array, bits: int, table: Array, out: Array | None = None) -> Array:
    out = np.empty(samples.shape, table.dtype) if out is None else out
    _look_up(_entries_of(samples, bits).reshape(-1), table, out.reshape(-1))
    return out


@dataclass(frozen=True, eq=False, kw_only=True)
class TableStep(Step):
    table: Array
    bits: int
    """The width of the samples that it takes."""

    def merged(self, following: Step) -> Step | None:
        return _composed(self, following) if isinstance(following, TableStep) else None


def table_step(table: Array, bits: int) -> TableStep:
    return TableStep(lambda strip: look_up(strip.source, bits, table, strip.out), table=table, bits=bits)


@lru_cache(maxsize=32)
def _composed(first: TableStep, second: TableStep) -> TableStep:
    return table_step(look_up(first.table, second.bits, second.table), first.bits)


class Curve(Stage):
    """A stage that is a function from 0..1 to 0..1, which a chip holds as a full table or as knots.

    A subclass must be hashable, as a frozen dataclass is, so that its table is made once.

    Example:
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
        if setup.given:
            return _tabulate(_given_curve(setup) or self._held, setup)
        key = (self, setup.input.bits, setup.output.bits, setup.format)
        known = _known.get(key)
        if known is None:
            if len(_known) >= _REMEMBERED_TABLES:
                _known.clear()
            known = _known[key] = _tabulate(self._held, setup), setup.registers, setup.warnings
        step, setup.registers, setup.warnings = known
        return step

    def _held(self, x: Floats) -> Floats:
        """A chip's last knot lies just beyond white."""
        return np.clip(self.curve(np.minimum(x, 1)), 0, 1)


_REMEMBERED_TABLES = 32
_known: dict[object, tuple[TableStep, dict[str, Register], list[str]]] = {}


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
