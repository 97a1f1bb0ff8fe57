"""Looking samples up in one table for all channels. Neighbouring tables merge, so a pixel pays for one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lane_maths import within
from fixedpoint.starting import teach
from fixedpoint.vectors import LANES, load, store
from stages.arrays import Array
from stages.core.stage import Step
from stages.core.stage_format import MAX_TABLE_BITS

_LAST_FLOAT_ENTRY = 65535


def table_bits(bits: int) -> int:
    """A table reads at most this many of a sample's top bits."""
    return min(bits, MAX_TABLE_BITS)


def entries_for(samples: Any, bits: int | None) -> Any:
    """Where a vector looks in a table, before any fraction is cut. Without ``bits``, it stays as it is."""
    return form_of_entries(bits is None, samples.dtype.kind == "f")(samples, bits)


def form_of_entries(is_own: bool, is_float: bool) -> Callable[[Any, Any], Any]:
    if is_own:
        return lambda samples, bits: samples
    if is_float:  # Limited after the product, which would otherwise fuse with the sum, and round differently.
        return lambda samples, bits: within(samples * _LAST_FLOAT_ENTRY, 0, _LAST_FLOAT_ENTRY) + 0.5
    return lambda samples, bits: within(samples, 0, (1 << bits) - 1) >> max(bits - MAX_TABLE_BITS, 0)


@kernel
def find_entries(samples: Array, bits: int, entries: Array) -> None:
    """A loop of its own, because this much vectorises and the lookups do not."""
    rest = len(samples) % LANES
    whole = len(samples) - rest
    for x in range(0, whole, LANES):
        store(entries, x, LANES, entries_for(load(samples, x, LANES), bits))
    if rest:
        store(entries, whole, rest, entries_for(load(samples, whole, rest), bits))


def _entries_of(samples: Array, bits: int) -> Array:
    """Where samples look in a table: a code is its own index, and a float takes the nearest of 65,536."""
    if samples.dtype == np.uint16:
        return samples
    entries = np.empty(samples.shape, np.uint16)
    find_entries(samples.ravel(), bits, entries.reshape(-1))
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


teach("stages.core.compiled_lookup")
