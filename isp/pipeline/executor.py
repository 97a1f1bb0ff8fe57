"""Running programmed stages over a frame, strip by strip, on all cores.

A strip goes through every stage while it is still in cache, as in a chip's line buffers.
"""

import threading
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import prod
from time import perf_counter
from typing import Any

import numpy as np

from isp.pipeline.graph import Link
from stages.arrays import Array
from stages.core.datapath import Datapath
from stages.core.padding import extended_indices, pad
from stages.core.stage import Registers, Signal, Step, Strip
from stages.threads import run_parallel

STRIP_BYTES = 3 << 19
"""A strip at its largest. Smaller ones spend more time in Python, and larger ones leave the cache."""
MIN_STRIP_ROWS = 16
_CACHE_LINE = 64  # A vector that straddles two costs twice.

Sink = Callable[[Array, int], None]


@dataclass(frozen=True, eq=False)
class Block:
    """A stage, programmed for one frame, and the samples that it gives."""

    link: Link
    step: Step | None
    """None while the stage is idle."""
    halo: int
    """Whole cells, so that every strip starts in phase."""
    planes: int
    dtype: Any
    bits: int
    absorbed: tuple[str, ...] = ()
    """The earlier stages whose work has been merged into ``step``."""

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.absorbed, self.link.name)


def program(links: Sequence[Link], registers: Registers, dtype: Any, bits: int, fixed: bool) -> list[Block]:
    """Program each stage, for an input of this type and width."""
    blocks, period = [], registers.layout.period
    for link in links:
        bypassed = link.format is not None and link.format.bypass
        step = None if bypassed else link.stage.program(registers, Datapath(bits, link.format))
        if step is not None:
            dtype = np.uint16 if fixed or link.gives == Signal.RAW else np.float32
            bits = link.format.bits if link.format else bits
        halo = -(-(link.stage.reach or 0) // period) * period if step else 0
        blocks.append(
            Block(link, step, halo, 3 if link.gives.is_rgb else registers.layout.planes, dtype, bits)
        )
    return blocks


def fused(blocks: Sequence[Block], taps: Collection[str] = ()) -> list[Block]:
    """The blocks that do work or are tapped, with neighbours merged into the later one where that pays."""
    kept: list[Block] = []
    for block in blocks:
        before = kept[-1].step if kept and kept[-1].link.name not in taps else None
        if before and block.step and (both := before.merged(block.step)):
            kept[-1] = replace(block, step=both, absorbed=kept[-1].names)
        elif block.step is not None or block.link.name in taps:
            kept.append(block)
    return kept


class Stream:
    """One pass of planes × rows × columns through some blocks."""

    def __init__(
        self, source: Array, blocks: Sequence[Block], period: int, taps: Collection[str] = ()
    ) -> None:
        self._source, self._blocks, self._period = source, blocks, period
        _, height, width = source.shape
        self._halo = sum(block.halo for block in blocks)
        self._borders = [
            [
                extended_indices(size, block.halo, period if block.link.takes == Signal.MOSAIC else 1)
                for size in (height, width)
            ]
            if block.halo
            else None
            for block in blocks
        ]
        # By row, so that rows which two strips both compute count once.
        self._saturations = [np.zeros(height * len(block.names), np.int64) for block in blocks]
        self._workspace = threading.local()
        self.taps = {
            block.link.name: np.empty((block.planes, height, width), block.dtype)
            for block in blocks
            if block.link.name in taps
        }
        self._seconds = np.zeros(len(blocks) + 1)

    @property
    def saturations(self) -> dict[str, int]:
        return {
            name: int(counts[index :: len(block.names)].sum())
            for block, counts in zip(self._blocks, self._saturations, strict=True)
            for index, name in enumerate(block.names)
        }

    @property
    def seconds(self) -> dict[str, float]:
        """Each stage's share of the wall time, even among merged ones, and the sink's as ``output``."""
        groups = [*(block.names for block in self._blocks), ("output",)]
        spent = zip(groups, self._seconds.tolist(), strict=True)
        return {name: seconds / len(names) for names, seconds in spent for name in names}

    def run(
        self, sink: Sink, threads: int | None, rows: int | None = None, edges: Array | None = None
    ) -> None:
        """Hand each finished strip and its first row to ``sink``. Strips start on ``edges``, if given."""
        start = perf_counter()
        spent = np.sum(
            run_parallel(lambda span: self._strip(*span, sink), self._spans(rows, edges), threads), axis=0
        )
        self._seconds = spent * (perf_counter() - start) / max(spent.sum(), 1e-12)

    def _spans(self, rows: int | None, edges: Array | None) -> list[tuple[int, int]]:
        _, height, width = self._source.shape
        if any(block.step and block.link.stage.reach is None for block in self._blocks):
            return [(0, height)]
        pixel_bytes = max((each.planes * np.dtype(each.dtype).itemsize for each in self._blocks), default=0)
        row_bytes = max(pixel_bytes, 4) * width  # At least a 16-bit mosaic and its copy.
        rows = rows or max(STRIP_BYTES // row_bytes, MIN_STRIP_ROWS, 4 * self._halo)
        if edges is None:
            starts = list(range(0, height, -(-rows // self._period) * self._period))
        else:
            starts = edges[: -1 : max(rows * (len(edges) - 1) // height, 1)].tolist()
        return list(pairwise([*starts, height]))

    def _strip(self, first: int, last: int, sink: Sink) -> list[float]:
        _, height, width = self._source.shape
        times = [perf_counter()]
        halo, spare = self._halo, 0
        top = max(first - halo, 0)
        data = self._source[:, top : last + halo]
        if not data.flags.carray:
            data, view = self._buffer(2, data.shape, data.dtype), data
            np.copyto(data, view)
        for block, border, saturations in zip(self._blocks, self._borders, self._saturations, strict=True):
            if block.step is not None:
                if border is not None:
                    halo -= block.halo
                    source_top, top = top, max(first - halo, 0)
                    shape = (
                        len(data),
                        min(last + halo, height) - top + 2 * block.halo,
                        width + 2 * block.halo,
                    )
                    data, unpadded = self._buffer(spare, shape, data.dtype), data
                    pad(unpadded, source_top, border[0][top:], border[1], data)
                    spare = 1 - spare
                out = self._buffer(spare, (block.planes, min(last + halo, height) - top, width), block.dtype)
                block.step.run(Strip(data, out, top, saturations[top * len(block.names) :]))
                data, spare = out, 1 - spare
            if block.link.name in self.taps:
                self.taps[block.link.name][:, first:last] = data[:, first - top : last - top]
            times.append(perf_counter())
        sink(data, first)
        return [later - earlier for earlier, later in pairwise([*times, perf_counter()])]

    def _buffer(self, slot: int, shape: tuple[int, ...], dtype: Any) -> Array:
        """A view of one of this thread's few buffers, which the stages use in turn."""
        known: dict[Any, Array] = self._workspace.__dict__
        view = known.get((slot, shape, dtype))
        if view is None:
            size = prod(shape) * np.dtype(dtype).itemsize
            if slot not in known or known[slot].size < size:
                for key in [key for key in known if isinstance(key, tuple) and key[0] == slot]:
                    del known[key]
                memory = np.empty(size + _CACHE_LINE, np.uint8)
                known[slot] = memory[-memory.ctypes.data % _CACHE_LINE :]
            view = known[slot, shape, dtype] = known[slot][:size].view(dtype).reshape(shape)
        return view
