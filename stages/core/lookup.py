"""Stages that are one table for all channels. Neighbouring tables merge, so a pixel pays for one."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.tables import interpolate
from stages.arrays import Array, Codes, Floats
from stages.core.datapath import Datapath
from stages.core.stage import Register, Registers, Stage, Step, Strip

_LAST_FLOAT_ENTRY = np.float32(65535)


@inline
def entry(sample: np.generic) -> np.uint16:
    """Where a sample looks in a table: a code is its own index, and a float takes the nearest of 65,536."""
    if isinstance(sample, np.float32):
        return np.uint16(np.int32(sample * _LAST_FLOAT_ENTRY + np.float32(0.5)))
    return np.uint16(sample)


@kernel
def _look_up(samples: Array, table: Array, out: Array) -> None:
    for index in range(len(samples)):
        out[index] = table[entry(samples[index])]


def look_up(samples: Array, table: Array) -> Array:
    out = np.empty(samples.shape, table.dtype)
    _look_up(samples.reshape(-1), table, out.reshape(-1))
    return out


@dataclass(frozen=True, eq=False, kw_only=True)
class TableStep(Step):
    table: Array

    def merged(self, following: Step) -> Step | None:
        return _composed(self, following) if isinstance(following, TableStep) else None


def table_step(table: Array, registers: Mapping[str, Register]) -> TableStep:
    def run(strip: Strip) -> None:
        _look_up(strip.source.reshape(-1), table, strip.out.reshape(-1))

    return TableStep(run, registers, table=table)


@lru_cache(maxsize=32)
def _composed(first: TableStep, second: TableStep) -> TableStep:
    return table_step(look_up(first.table, second.table), {})


class Curve(Stage):
    """A function from 0..1 to 0..1, which a chip holds as a full table or as knots."""

    @abstractmethod
    def curve(self, x: Floats) -> Floats: ...

    def check(self, path: Datapath) -> None:
        if path.format is not None:
            _tabulate(self, path)

    def program(self, registers: Registers, path: Datapath) -> Step | None:
        return _tabulate(self, path)


@lru_cache(maxsize=32)
def _tabulate(stage: Curve, path: Datapath) -> TableStep:
    codes = np.arange(path.input_max + 1)
    if path.format is None:
        return table_step(stage.curve(codes / path.input_max).astype(np.float32), {})
    bits, slope_bits = path.format.bits, path.format.slope_bits
    knots = _knots(path.format.segments, path.input_bits) if path.format.segments else codes
    values = np.rint(stage.curve(np.minimum(knots / path.input_max, 1)) * ((1 << bits) - 1)).astype(np.int64)
    if slope_bits is not None and np.abs(np.diff(values)).max() >> (slope_bits - 1):
        raise ValueError(f"a segment rises by more than {slope_bits} slope bits hold. Use shorter segments.")
    written = {"value": Register.whole(values, bits)}
    if path.format.segments:
        written["knot"] = Register.whole(knots, path.input_bits + 1)
        values = interpolate(codes, knots, values, path.format.rounding)
    return table_step(values.astype(np.uint16), written)


def _knots(segments: tuple[tuple[int, int], ...], input_bits: int) -> Codes:
    counts, widths = zip(*segments, strict=True)
    edges = np.concatenate([[0], np.cumsum(np.repeat(widths, counts))])
    # Segments that are narrower than one input code fall together.
    return np.unique((edges << input_bits) // edges[-1])
