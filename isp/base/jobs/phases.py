"""Where long work runs, and how far it has come."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from isp.base.jobs.outcome import Item, Value
from isp.base.jobs.runner import Progress, map_batch

_MOST_IN_A_CHUNK = 16


@dataclass(frozen=True)
class Workers:
    executor: Executor | None = None
    jobs: int | None = None
    progress: Progress | None = None
    span: tuple[float, float] = (0.0, 1.0)
    """The part of the whole work that the next job stands for."""

    def during(self, start: float, end: float) -> Self:
        first, last = self.span
        return replace(self, span=(first + start * (last - first), first + end * (last - first)))

    def map(self, job: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        return map_batch(job, items, executor=self.executor, jobs=self.jobs, progress=self.report)

    def map_chunks(self, job: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        """Like ``map``, for items so quick that sending the job along with each would cost more."""
        size = min(_MOST_IN_A_CHUNK, 1 + len(items) // 32)
        chunks = [items[start : start + size] for start in range(0, len(items), size)]
        return [value for values in self.map(partial(_each, job), chunks) for value in values]

    def report(self, done: float, total: int = 1) -> None:
        if self.progress is not None:
            first, last = self.span
            self.progress(round(100 * (first + (last - first) * done / max(total, 1))), 100)


def _each(job: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    return [job(item) for item in items]
