"""Running programmed stages over a frame, strip by strip, on all cores.

A strip goes through every stage while it is still in cache, as in a chip's line buffers.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise
from math import lcm, prod
from time import perf_counter

import numpy as np

from isp.base.errors import IspError
from isp.pipeline.buffers import Buffers, Workspace
from isp.pipeline.programming import Block
from isp.pipeline.scheduling import Task
from stages.arrays import Array
from stages.core.padding import extended_indices, pad
from stages.core.signal import Signal
from stages.core.stage import Strip
from stages.threads import run_parallel

STRIP_BYTES = 3 << 19
"""A strip at its largest. Smaller ones spend more time in Python, and larger ones leave the cache."""
MIN_STRIP_ROWS = 16
ROWS_A_HALO = 4
"""Neighbouring strips both compute the halo, so a strip has at least this many rows for each of its rows."""
_MOST_TAPS = 32
"""A scaler's reach counts as a halo, but only this far, or one strip could hold the whole frame."""

Sink = Callable[[Array, int], None]
"""Takes planes × rows × columns, and the frame row of the first."""
Span = tuple[int, int]
Border = tuple[Array, Array] | None


class _Leg:
    """A task, with all that its strips have in common. Their Python holds up every other thread."""

    def __init__(self, task: Task, read_later: Collection[str], watchers: Sequence[Sink]) -> None:
        _check_sizes(task)
        block, period = task.block, task.block.inputs[0].layout.period
        self.name, self.block, self.step, self.watchers = task.name, block, task.step, watchers
        self.planes, self.width, self.dtype = block.output.planes, block.output.width, block.output.dtype
        self.unit = lcm(period, block.link.stage.block)
        # A cell larger than 2×2 is extended by whole cells.
        self.reach = block.halo + -block.halo % period
        self.inputs = [
            (name, _border(signal, block), name not in read_later)
            for name, signal in zip(task.inputs, block.inputs, strict=True)
        ]
        """Each one's name and border, and whether this is the last task to read it."""
        self.stages = len(task.names)
        # By row, so that rows which two strips both compute count once.
        self.saturations = np.zeros(block.output.height * self.stages, np.int64)


class Stream:
    """One pass from arrays in hand, through some tasks, to the signal named ``target``."""

    def __init__(
        self,
        sources: Mapping[str, Array],
        tasks: Sequence[Task],
        target: str,
        watchers: Mapping[str, Sequence[Sink]] | None = None,
    ) -> None:
        self._tasks, self._target = tasks, target
        read = {target, *(name for task in tasks for name in task.inputs)}
        self._sources = {name: planes for name, planes in sources.items() if name in read}
        self._heights = {name: planes.shape[1] for name, planes in self._sources.items()}
        self._heights |= {task.name: task.block.output.height for task in tasks}
        self._legs = [
            _Leg(
                task,
                {name for later in tasks[index + 1 :] for name in later.inputs},
                (watchers or {}).get(task.name, ()),
            )
            for index, task in enumerate(tasks)
        ]
        # Every span starts on a whole cell of each stage that it passes.
        self._unit = lcm(*(leg.unit for leg in self._legs))
        self._seconds = np.zeros(len(tasks) + 1)

    @property
    def saturations(self) -> dict[str, int]:
        return {
            name: int(leg.saturations[index :: leg.stages].sum())
            for task, leg in zip(self._tasks, self._legs, strict=True)
            for index, name in enumerate(task.names)
        }

    @property
    def seconds(self) -> dict[str, float]:
        """Each stage's share of the wall time, even among merged ones, and the sink's as ``output``."""
        groups = [*(task.names for task in self._tasks), ("output",)]
        spent = zip(groups, self._seconds.tolist(), strict=True)
        return {name: seconds / len(names) for names, seconds in spent for name in names}

    def run(self, sink: Sink, threads: int | None, edges: Array | None = None) -> None:
        """Hand each finished strip to ``sink``. Strips start on ``edges``, if given."""
        start, workspace = perf_counter(), Workspace()
        times = run_parallel(lambda span: self._strip(span, sink, workspace), self._spans(edges), threads)
        workspace.close()
        spent = np.diff(times).sum(axis=0)
        self._seconds = spent * (perf_counter() - start) / max(spent.sum(), 1e-12)

    def _spans(self, edges: Array | None) -> list[Span]:
        height = self._heights[self._target]
        signals = [task.block.output for task in self._tasks]
        # At least a 16-bit mosaic and its copy.
        largest = max((prod(each.shape) * np.dtype(each.dtype).itemsize for each in signals), default=0)
        largest = max(largest, *(4 * planes[0].size for planes in self._sources.values()))
        overlap = sum(
            max(task.block.halo, min(task.block.extra_rows // 2, _MOST_TAPS)) for task in self._tasks
        )
        least = max(MIN_STRIP_ROWS, ROWS_A_HALO * overlap)
        rows = max(STRIP_BYTES * height // largest, least * height // max(self._heights.values()), 1)
        if edges is None:
            starts = list(range(0, height, -(-rows // self._unit) * self._unit))
        else:
            starts = edges[: -1 : max(rows * (len(edges) - 1) // height, 1)].tolist()
        return list(pairwise([*starts, height]))

    def _needs(self, span: Span) -> dict[str, Span]:
        """The rows of each signal that go into these rows of the target."""
        needs, heights = {self._target: span}, self._heights
        for leg in reversed(self._legs):
            first, last = needs[leg.name]
            first, last = needs[leg.name] = (
                first - first % leg.unit,
                min(last + -last % leg.unit, heights[leg.name]),
            )
            if leg.step.rows is not None:
                first, last = leg.step.rows(first, last)
            for name, _, _ in leg.inputs:
                start, end = needs.get(name, (first, last))
                needs[name] = (
                    max(min(start, first - leg.reach), 0),
                    min(max(end, last + leg.reach), heights[name]),
                )
        return needs

    def _strip(self, span: Span, sink: Sink, workspace: Workspace) -> list[float]:
        times, needs, buffers = [perf_counter()], self._needs(span), workspace.buffers()
        rows = {name: planes[:, slice(*needs[name])] for name, planes in self._sources.items()}
        for leg in self._legs:
            top, bottom = wanted = needs[leg.name]
            if leg.step.rows is not None:
                wanted = leg.step.rows(top, bottom)
            sources = [
                _fetched(rows[name], needs[name][0], wanted, border, buffers)
                for name, border, _ in leg.inputs
            ]
            for (name, _, is_last), source in zip(leg.inputs, sources, strict=True):
                if is_last and source is not rows[name]:
                    buffers.release(rows[name])
            out = rows[leg.name] = buffers.take((leg.planes, bottom - top, leg.width), leg.dtype)
            counts = np.zeros((bottom - top) * leg.stages, np.int64)
            try:
                leg.step.run(Strip(sources, out, top, counts))
            except Exception as error:  # A user's stage may raise anything.
                raise leg.block.failure(error) from error
            leg.saturations[top * leg.stages : bottom * leg.stages] = counts
            for (name, _, is_last), source in zip(leg.inputs, sources, strict=True):
                if is_last or source is not rows[name]:
                    buffers.release(source)
            for watcher in leg.watchers:
                watcher(out, top)
            times.append(perf_counter())
        sink(_fetched(rows[self._target], needs[self._target][0], span, None, buffers), span[0])
        times.append(perf_counter())
        return times


def run_whole(block: Block, sources: Sequence[Array]) -> tuple[Array, int]:
    """One stage on whole signals. Gives its output, and the number of samples that left the range."""
    assert block.step is not None
    buffers = Buffers()
    whole = [
        _fetched(planes, 0, (0, signal.height), _border(signal, block), buffers)
        for planes, signal in zip(sources, block.inputs, strict=True)
    ]
    out, counts = np.empty(block.output.shape, block.output.dtype), np.zeros(block.output.height, np.int64)
    # A function that resizes cannot know its size in advance, so it brings its own array.
    resized = block.step.run(Strip(whole, out, 0, counts))
    return resized if block.link.stage.resizes and isinstance(resized, np.ndarray) else out, int(counts.sum())


def _check_sizes(task: Task) -> None:
    sizes = [f"{signal.width}×{signal.height}" for signal in task.block.inputs]
    if len(set(sizes)) > 1:
        raise IspError(
            f"stage {task.block.link.name}: its inputs are {' and '.join(sizes)}, but strips need one size. "
            "Resize them alike, or leave out its halo so that it gets whole frames."
        )


def _border(signal: Signal, block: Block) -> Border:
    if not block.halo:
        return None
    how = block.halo, signal.layout.period, block.link.format.border if block.link.format else "mirror"
    return extended_indices(signal.height, *how), extended_indices(signal.width, *how)


def _fetched(held: Array, top: int, span: Span, border: Border, buffers: Buffers) -> Array:
    """Contiguous rows ``span`` with their border, from planes that are ``held`` from row ``top`` on."""
    (first, last), (planes, rows, width) = span, held.shape
    if border is None:
        view = held if (first, last) == (top, top + rows) else held[:, first - top : last - top]
        if view is held and view.flags.carray:
            return view
        copy = buffers.take(view.shape, view.dtype)
        np.copyto(copy, view)
        return copy
    source = _fetched(held, top, (top, top + rows), None, buffers)
    margin = len(border[1]) - width
    padded = buffers.take((planes, last - first + margin, width + margin), held.dtype)
    pad(source, top, border[0][first:], border[1], padded)
    if source is not held:
        buffers.release(source)
    return padded
