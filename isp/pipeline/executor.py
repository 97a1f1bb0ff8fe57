"""Running programmed stages over a frame, strip by strip, on all cores.

A strip goes through every stage while it is still in cache, as in a chip's line buffers.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from math import lcm, prod
from threading import get_ident

import numpy as np

from isp.pipeline.buffers import Buffers
from isp.pipeline.programming import Block
from isp.pipeline.routes import Leg, Route, Rows, Sink, Span
from isp.pipeline.scheduling import Task
from stages.arrays import Array
from stages.core.stage import Strip
from stages.threads import core_count, run_parallel

STRIP_BYTES = 3 << 19
"""A strip at its largest. Smaller ones spend more time in Python, and larger ones leave the cache."""
MIN_STRIP_ROWS = 16
ROWS_A_HALO = 4
"""Neighbouring strips both compute the halo, so a strip has at least this many rows for each of its rows."""
_MOST_TAPS = 32
"""A scaler's reach counts as a halo, but only this far, or one strip could hold the whole frame."""

Chore = Callable[[], None] | None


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
            Leg(
                task,
                {name for later in tasks[index + 1 :] for name in later.inputs},
                (watchers or {}).get(task.name, ()),
            )
            for index, task in enumerate(tasks)
        ]
        # Every span starts on a whole cell of each stage that it passes.
        self._unit = lcm(*(leg.unit for leg in self._legs))
        self._margin = sum(leg.unit + leg.reach for leg in self._legs)
        self._resizes = any(task.step.rows for task in tasks)
        self._is_ours = not watchers and all(task.block.link.is_built_in for task in tasks)
        self.seconds: dict[str, float] = {}
        """Each stage's share of the wall time, even among merged ones, and the sink's as ``output``."""

    @property
    def saturations(self) -> dict[str, int]:
        return {
            name: int(leg.saturations[:, index].sum())
            for task, leg in zip(self._tasks, self._legs, strict=True)
            for index, name in enumerate(task.names)
        }

    def run(
        self, sink: Sink | None, threads: int | None, edges: Array | None = None, meanwhile: Chore = None
    ) -> None:
        """Hand each finished strip to ``sink``. Strips start on ``edges``, if given.

        Without a sink, the last task does that work too. The caller does ``meanwhile`` as the strips begin.
        """
        workspaces = dict[int, tuple[Buffers, dict[object, Route]]]()

        def run_strip(span: Span) -> list[float]:
            if get_ident() not in workspaces:
                workspaces[get_ident()] = Buffers.borrow(), {}
            return self._route(span, *workspaces[get_ident()]).follow(span[0], sink)

        times = run_parallel(
            run_strip, self._spans(edges, threads), threads, apart=self._is_ours, first=meanwhile
        )
        for buffers, _ in workspaces.values():
            buffers.give_back()
        self._share_time(times, has_sink=sink is not None)

    def _share_time(self, times: Sequence[Sequence[float]], has_sink: bool) -> None:
        """``times`` are each strip's: at its start, and after each task and the sink."""
        ends, groups = [sum(each) for each in zip(*times, strict=True)], [task.names for task in self._tasks]
        groups = [*groups, ("output",)] if has_sink else [*groups[:-1], (*groups[-1], "output")]
        wall = max(each[-1] for each in times) - min(each[0] for each in times)
        scale = wall / max(ends[-1] - ends[0], 1e-12)
        for names, (before, after) in zip(groups, pairwise(ends), strict=False):
            self.seconds |= dict.fromkeys(names, (after - before) * scale / len(names))

    def _spans(self, edges: Array | None, threads: int | None) -> list[Span]:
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
        places: Sequence[int] = range(0, height, self._unit) if edges is None else edges[:-1].tolist()
        each = -(-rows * len(places) // height)
        is_copied = any(len(planes) > 1 or not planes.flags.carray for planes in self._sources.values())
        if is_copied or any(signal.width for signal in signals) or each >= len(places):
            starts = places[::each]
        else:
            starts = [places[index] for index in _tapering(len(places), each, threads or core_count())]
        return list(pairwise([*starts, height]))

    def _route(self, span: Span, buffers: Buffers, known: dict[object, Route]) -> Route:
        """Strips of one height and phase share a route, unless they are near an edge or a stage resizes."""
        top, bottom = span
        is_inside = self._margin <= top and bottom + self._margin <= self._heights[self._target]
        key = (bottom - top, top % self._unit) if is_inside and not self._resizes else None
        while key is None or key not in known:
            size, route = buffers.size, Route(self._sources, self._legs, self._target, span, buffers)
            if buffers.size != size:
                known.clear()  # Those routes, and this one, would keep the outgrown buffers alive.
            elif key is None:
                return route
            else:
                known[key] = route
        return known[key]


def _tapering(count: int, usual: int, threads: int) -> Iterator[int]:
    """Starts for strips that fill no buffers. Tall ones save Python's time, and short ones end together."""
    start = 0
    while start < count:
        yield start
        start += min(max((count - start) // (threads + 1), usual // 2, 1), 4 * usual)


def run_whole(block: Block, sources: Sequence[Array], stages: int = 1) -> tuple[Array, int]:
    """One step of some ``stages`` on whole signals. Gives its output, and how many samples left the range."""
    assert block.step is not None
    whole = list(sources)
    for index, (planes, signal) in enumerate(zip(sources, block.inputs, strict=True)):
        if block.halo or not planes.flags.carray:
            span = 0, signal.height
            whole[index] = Rows.within(planes, span).fetched(span, block.border(signal), Buffers()).get(0)
    out = np.empty(block.output.shape, block.output.dtype)
    counts = np.zeros(block.output.height * stages, np.int64)
    # A function that resizes cannot know its size in advance, so it brings its own array.
    resized = block.step.run(Strip(whole, out, 0, counts))
    return resized if block.link.stage.resizes and isinstance(resized, np.ndarray) else out, int(counts.sum())
