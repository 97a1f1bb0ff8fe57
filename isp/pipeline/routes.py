"""The way of one strip through some tasks: the rows that each needs, and the buffers that hold them.

A strip's Python holds up every other thread. So its route is planned once, and the strips below follow it.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from math import lcm
from time import perf_counter
from typing import NamedTuple

import numpy as np

from isp.base.errors import IspError
from isp.pipeline.buffers import Buffers
from isp.pipeline.programming import Border
from isp.pipeline.scheduling import Task
from stages.arrays import Array
from stages.core.padding import pad
from stages.core.stage import Strip

Sink = Callable[[Array, int], None]
"""Takes planes × rows × columns, and the frame row of the first."""
Span = tuple[int, int]


class Leg:
    """A task, with all that its strips have in common."""

    def __init__(self, task: Task, read_later: Collection[str], watchers: Sequence[Sink]) -> None:
        _check_sizes(task)
        block, period = task.block, task.block.inputs[0].layout.period
        self.task, self.watchers = task, watchers
        self.unit = lcm(period, block.link.stage.block)
        # A cell larger than 2×2 is extended by whole cells.
        self.reach = block.halo + -block.halo % period
        self.borders = [block.border(signal) for signal in block.inputs]
        self.spent = [name for name in task.inputs if name not in read_later]
        # By row, so that rows which two strips both compute count once.
        self.saturations = np.zeros((block.output.height, len(task.names)), np.int64)


class Rows(NamedTuple):
    """Some rows of a signal, from the frame row ``top`` on."""

    array: Array
    top: int
    get: Callable[[int], Array]
    """Gives them, for a strip that lies this far below the planned one."""

    @classmethod
    def within(cls, planes: Array, span: Span) -> "Rows":
        first, last = span
        return cls(planes[:, first:last], first, lambda shift: planes[:, first + shift : last + shift])

    def fetched(self, span: Span, border: Border, buffers: Buffers) -> "Rows":
        """The rows ``span`` of these, contiguous and with their border."""
        (first, last), (held, top, get) = span, self
        planes, rows, width = held.shape
        if border is None:
            if span == (top, top + rows) and held.flags.carray:
                return self
            copy = buffers.take((planes, last - first, width), held.dtype)

            def copied(shift: int) -> Array:
                np.copyto(copy, get(shift)[:, first - top : last - top])
                return copy

            return Rows(copy, first, copied)
        source, lines, columns = self.fetched((top, top + rows), None, buffers), border[0][first:], border[1]
        out = buffers.take((planes, last - first + len(columns) - width, len(columns)), held.dtype)
        if source is not self:
            buffers.release(source.array)

        def padded(shift: int) -> Array:
            pad(source.get(shift), top, lines, columns, out)
            return out

        return Rows(out, first, padded)


class _Stop(NamedTuple):
    leg: Leg
    sources: list[Callable[[int], Array]]
    out: Array
    span: Span


class Route:
    """Gives the rows ``span`` of ``target``, or as many further down where no edge of the frame is near."""

    def __init__(
        self, sources: Mapping[str, Array], legs: Sequence[Leg], target: str, span: Span, buffers: Buffers
    ) -> None:
        needs, self._top, self._stops = _needs(legs, target, span), span[0], list[_Stop]()
        buffers.release_all()
        held = {name: Rows.within(planes, needs[name]) for name, planes in sources.items()}
        for leg in legs:
            task, signal = leg.task, leg.task.block.output
            top, bottom = needs[task.name]
            wanted = task.step.rows(top, bottom) if task.step.rows else (top, bottom)
            inputs = [held[name] for name in task.inputs]
            feeds = [
                each.fetched(wanted, border, buffers)
                for each, border in zip(inputs, leg.borders, strict=True)
            ]
            # All that was copied is free for the output, but what the stage reads itself only afterwards.
            for name in leg.spent:
                if not any(held[name] is feed for feed in feeds):
                    buffers.release(held[name].array)
            out = buffers.take((signal.planes, bottom - top, signal.width), signal.dtype)
            for name, feed in zip(task.inputs, feeds, strict=True):
                if name in leg.spent or feed is not held[name]:
                    buffers.release(feed.array)
            held[task.name] = Rows(out, top, lambda _, out=out: out)  # type: ignore[misc]
            self._stops.append(_Stop(leg, [feed.get for feed in feeds], out, (top, bottom)))
        self._result = held[target].fetched(span, None, buffers).get

    def follow(self, top: int, sink: Sink | None) -> list[float]:
        """Do the strip that starts at ``top``. Gives the time before, and after each task and the sink."""
        times, shift = [perf_counter()], top - self._top
        for leg, feeds, out, (first, last) in self._stops:
            sources, saturations = (
                [feed(shift) for feed in feeds],
                leg.saturations[first + shift : last + shift],
            )
            counts = np.zeros(saturations.size, np.int64)
            try:
                leg.task.step.run(Strip(sources, out, first + shift, counts))
            except Exception as error:  # A user's stage may raise anything.
                raise leg.task.block.failure(error) from error
            saturations.ravel()[:] = counts
            for watcher in leg.watchers:
                watcher(out, first + shift)
            times.append(perf_counter())
        if sink:
            sink(self._result(shift), top)
        times.append(perf_counter())
        return times


def _needs(legs: Sequence[Leg], target: str, span: Span) -> dict[str, Span]:
    """The rows of each signal that go into these rows of the target."""
    needs = {target: span}
    for leg in reversed(legs):
        task, (first, last) = leg.task, needs[leg.task.name]
        first, last = first - first % leg.unit, min(last + -last % leg.unit, task.block.output.height)
        needs[task.name] = first, last
        if task.step.rows is not None:
            first, last = task.step.rows(first, last)
        for name, signal in zip(task.inputs, task.block.inputs, strict=True):
            start, end = needs.get(name, (first, last))
            needs[name] = (
                max(min(start, first - leg.reach), 0),
                min(max(end, last + leg.reach), signal.height),
            )
    return needs


def _check_sizes(task: Task) -> None:
    sizes = [f"{signal.width}×{signal.height}" for signal in task.block.inputs]
    if len(set(sizes)) > 1:
        raise IspError(
            f"stage {task.block.link.name}: its inputs are {' and '.join(sizes)}, but strips need one size. "
            "Resize them alike, or leave out its halo so that it gets whole frames."
        )
