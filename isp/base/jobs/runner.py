"""One job over many items, on local workers or on any `concurrent.futures` executor."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import closing
from multiprocessing import current_process
from typing import Any, cast

from isp.base.errors import ClusterLostError, IspError, warn
from isp.base.jobs.cluster import Cluster, lost_scheduler
from isp.base.jobs.outcome import Item, Outcome, Reply, Value, attempt, this_process
from isp.base.jobs.workers import run_on_workers
from stages.threads import core_count

Progress = Callable[[int, int], None]

# Enough to keep a large cluster busy, without handing it a whole archive at once.
_MOST_SUBMITTED = 512
_SECONDS_BETWEEN_CHECKS, _SECONDS_TO_FINISH = 1.0, 3.0


def run_batch(
    job: Callable[[Item], Value],
    items: Iterable[Item],
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Generator[Outcome[Item, Value]]:
    """Yield the outcome of ``job(item)`` for each item, in order. A failure costs only its own item.

    The work goes to ``executor``, or else to ``jobs`` local processes, by default one a core. Job, items and
    values should be picklable. Workers' warnings are issued again here. ``progress`` gets (done, total).
    """
    items = list(items)
    if jobs is not None and jobs < 1:
        raise IspError(f"jobs={jobs} leaves nobody to do the work. Give 1 or more.")
    replies = _run_locally(job, items, jobs) if executor is None else _run_on(executor, job, items, jobs)
    if progress:
        progress(0, len(items))
    with closing(replies):
        for done, (item, reply) in enumerate(zip(items, replies, strict=True), start=1):
            for text in reply.warnings:
                warn(text)
            if progress:
                progress(done, len(items))
            yield Outcome(item, reply.value, reply.error, reply.is_lost)


def map_batch(
    job: Callable[[Item], Value],
    items: Iterable[Item],
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> list[Value]:
    """Like `run_batch`, for work that needs every value: the first failure raises `IspError`."""
    values = []
    with closing(run_batch(job, items, executor=executor, jobs=jobs, progress=progress)) as outcomes:
        for outcome in outcomes:
            if outcome.error is not None:
                raise (ClusterLostError if outcome.is_lost else IspError)(outcome.error)
            values.append(cast(Value, outcome.value))
    return values


def _run_locally(job: Callable[[Item], Any], items: Sequence[Item], jobs: int | None) -> Generator[Reply]:
    if current_process().daemon:  # Already a worker, which may have no children.
        return (attempt(job, item, this_process()) for item in items)
    return run_on_workers(job, items, jobs or core_count())


def _run_on(
    executor: Executor, job: Callable[[Item], Any], items: Sequence[Item], jobs: int | None
) -> Generator[Reply]:
    def submit(item: Item) -> Future[Reply]:
        return executor.submit(attempt, job, item, this_process())

    pending: deque[Future[Reply]] = deque()
    done = 0
    try:
        while done < len(items):
            for index in range(done + len(pending), min(len(items), done + _MOST_SUBMITTED)):
                pending.append(submit(items[index]))
            reply = _reply_of(executor, pending[0])
            if isinstance(reply, str):
                # A cluster blames all that a dying worker held. Alone, only the culprit fails again.
                for future in pending:
                    _wait_for(executor, future)
                reply = _reply_of(executor, submit(items[done]))
            pending.popleft()
            done += 1
            yield Reply(error=reply) if isinstance(reply, str) else reply
    except ClusterLostError as error:
        time.sleep(_SECONDS_TO_FINISH)  # Workers still write the files that they hold.
        answered = [each.done() and not each.cancelled() and not each.exception() for each in pending]
        futures, lost = list(pending), Reply(error=str(error), is_lost=True)
        pending.clear()  # To cancel them would be to wait for the scheduler.
        for index in range(len(items) - done):
            yield futures[index].result() if index < len(futures) and answered[index] else lost
    except BrokenExecutor:
        warn("A crash broke the executor, so the rest of the batch runs in local worker processes.")
        yield from _run_locally(job, items[done:], jobs)
    finally:
        for future in pending:
            future.cancel()


def _wait_for(executor: Executor, future: Future[Reply]) -> None:
    while not future.done():
        if not wait([future], _SECONDS_BETWEEN_CHECKS).done and isinstance(executor, Cluster):
            executor.check()


def _reply_of(executor: Executor, future: Future[Reply]) -> Reply | str:
    """The reply, or why there is none. `attempt` raises nothing, so an exception is the executor's."""
    _wait_for(executor, future)
    try:
        return future.result()
    except BrokenExecutor:
        raise
    except CancelledError:  # Which is what dask does to all its futures when the connection breaks.
        raise lost_scheduler() from None
    except Exception as error:
        return f"the executor could not finish it ({type(error).__name__}: {error})."
