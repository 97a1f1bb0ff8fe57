"""The pixel path: one frame's way through the programmed stages."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from isp.base.errors import IspError, nearest
from isp.pipeline.executor import Chore, Stream, run_whole
from isp.pipeline.linking import Link
from isp.pipeline.programming import Block, Values, program
from isp.pipeline.routes import Sink
from isp.pipeline.scheduling import Task, fused, producer, tasks_for
from stages.arrays import Array
from stages.core.context import Context
from stages.core.signal import Signal

Watcher = Callable[[Signal], Sink]
"""Is told of a stage's signal, and returns what takes its strips. They come in any order, and may overlap."""


class PixelPath:
    """Programs stages, and streams any stage's signal from them.

    What a stage gives that needs whole frames is kept, so that it runs once however often it is read.
    """

    def __init__(
        self,
        sources: Mapping[str, tuple[Signal, Array]],
        *,
        fixed: bool,
        states: Mapping[str, dict[str, Any]] | None = None,
        threads: int | None = None,
    ) -> None:
        self.blocks: dict[str, Block] = {}
        self.signals = {name: signal for name, (signal, _) in sources.items()}
        self.saturations: dict[str, int] = {}
        self.seconds = dict[str, float]()
        self.fixed, self.threads = fixed, threads
        self._held = {name: planes for name, (_, planes) in sources.items()}
        self._states = defaultdict[str, dict[str, Any]](dict) if states is None else states
        self._orders: dict[str, tuple[Context, Values]] = {}
        self._watches: list[tuple[str, _Watch]] = []

    def program(self, links: Sequence[Link], context: Context, given: Values) -> None:
        for block in program(links, self.signals, context, given, self.fixed, self._states):
            name = block.link.name
            self.blocks[name], self.signals[name], self._orders[name] = block, block.output, (context, given)
            self._held.pop(name, None)

    def watch(self, name: str, watcher: Watcher) -> None:
        """Show ``watcher`` the whole of a stage's output, by the time that `finish` returns."""
        if name not in self.signals:
            raise IspError(f"the graph has no stage called {name!r}. {nearest(name, self.signals)}")
        self._watches.append((name, _Watch(watcher)))

    def prepare(self, target: str) -> Signal:
        """Run the whole-frame stages that lead to ``target``, after which its size is certain."""
        wholes = {name for name, block in self.blocks.items() if block.link.whole}
        while wholes and (task := next((each for each in self._tasks(target) if each.name in wholes), None)):
            self._run_whole(task)
        return self.signals[target]

    def stream(self, target: str, sink: Sink, edges: Array | None = None) -> dict[str, float]:
        self.prepare(target)
        return self.run(self.schedule(target), target, sink, edges)

    def schedule(self, target: str) -> list[Task]:
        return fused(self._tasks(target), self.watched)

    def run(
        self,
        tasks: Sequence[Task],
        target: str,
        sink: Sink | None,
        edges: Array | None = None,
        meanwhile: Chore = None,
    ) -> dict[str, float]:
        """Gives the seconds that each stage took."""
        watchers = defaultdict[str, list[Sink]](list)
        for name, watch in self._watches:
            source = self._producer(name)
            if not watch.is_complete and any(task.name == source for task in tasks):
                watchers[source].append(watch.open(self.signals[name]))
        stream = Stream(self._held, tasks, self._producer(target), watchers)
        stream.run(sink, self.threads, edges, meanwhile)
        self.saturations |= stream.saturations
        return stream.seconds

    def whole(self, target: str) -> Array:
        """A stage's output, as planes × rows × columns."""
        signal = self.prepare(target)
        if (source := self._producer(target)) in self._held:
            return self._held[source]
        planes = np.empty(signal.shape, signal.dtype)
        self.seconds |= self.stream(target, keeping(planes))
        return planes

    def finish(self) -> None:
        """Run what no stream has needed in full: stateful stages, and those that are watched."""
        for name, block in list(self.blocks.items()):
            if block.link.stage.stateful:
                self.prepare(name)
        for name, watch in self._watches:
            if not watch.is_complete:
                self.stream(name, watch.open(self.prepare(name)))

    @property
    def watched(self) -> set[str]:
        return {self._producer(name) for name, watch in self._watches if not watch.is_complete}

    def _tasks(self, target: str) -> list[Task]:
        return tasks_for(self.blocks, target, self._held)

    def _producer(self, name: str) -> str:
        return producer(self.blocks, name, self._held)

    def _run_whole(self, task: Task) -> None:
        sources = [self.whole(name) for name in task.inputs]
        start = perf_counter()
        try:
            planes, self.saturations[task.name] = run_whole(task.block, sources)
        except Exception as error:  # A user's stage may raise anything.
            raise task.block.failure(error) from error
        self.seconds[task.name] = perf_counter() - start
        self._held[task.name] = planes
        if planes.shape != task.block.output.shape:
            self._resize(task.name, width=planes.shape[2], height=planes.shape[1])

    def _resize(self, name: str, **size: Any) -> None:
        """A function's size shows only when it has run, so all that reads it is programmed again."""
        self.signals[name] = self.signals[name]._replace(**size)
        self.blocks[name], changed = self.blocks[name]._replace(output=self.signals[name]), {name}
        for block in list(self.blocks.values()):
            if changed.intersection(block.link.inputs):
                changed.add(block.link.name)
                self.program([block.link], *self._orders[block.link.name])


def keeping(planes: Array) -> Sink:
    def keep(strip: Array, top: int) -> None:
        planes[:, top : top + strip.shape[1]] = strip

    return keep


class _Watch:
    """A watcher, and the rows that it has seen."""

    def __init__(self, watcher: Watcher) -> None:
        self._watcher, self._seen = watcher, np.zeros(1, bool)
        self._sink: Sink | None = None

    @property
    def is_complete(self) -> bool:
        return bool(self._seen.all())

    def open(self, signal: Signal) -> Sink:
        if self._sink is None:
            self._sink, self._seen = self._watcher(signal), np.zeros(signal.height, bool)
        sink = self._sink

        def take(strip: Array, top: int) -> None:
            sink(strip, top)
            self._seen[top : top + strip.shape[1]] = True

        return take
