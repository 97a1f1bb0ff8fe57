"""Looking samples up in one table for all channels. Neighbouring tables merge, so a pixel pays for one."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import use_widest_vectors
from stages.arrays import Array
from stages.core.arithmetic import clamp
from stages.core.stage import Step
from stages.core.stage_format import MAX_TABLE_BITS

_LAST_FLOAT_ENTRY = np.float32(65535)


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
