"""Local worker processes, each holding one item at a time.

`ProcessPoolExecutor` gives up all its work when one process dies, and cannot say which item killed it.
Here a death fails the item that the worker held, and a new worker takes its place.
"""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from isp.base.jobs.outcome import Item, ProcessName, Reply, attempt, this_process
from stages.threads import core_count, limit_threads

# A forked worker starts in milliseconds with everything imported. Only Linux forks safely.
_START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_SECONDS_TO_TIDY_UP = 3
# Replies wait for their turn; this bounds how many can pile up behind one slow item.
_LOOKAHEAD_PER_WORKER = 16


def _serve(
    job: Callable[[Item], Any],
    pipe: Connection,
    inherited: list[Connection],
    caller: ProcessName,
    threads: int,
) -> None:
    # With no copy of the parent's ends left here, its death reads as end of file and no orphan lingers.
    for end in inherited:
        end.close()
    # The parent answers Ctrl-C and hang-ups for all, with a SIGTERM that unwinds and removes partial files.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))

    from threadpoolctl import threadpool_limits

    # The workers fill the cores. Besides, an OpenMP pool inherited through a fork would hang.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    threadpool_limits(1)
    limit_threads(threads)
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(attempt(job, pipe.recv(), caller))


class _Worker:
    def __init__(self, job: Callable[[Item], Any], others: Sequence["_Worker"], count: int) -> None:
        context: Any = multiprocessing.get_context(_START_METHOD)
        self.pipe, far_end = context.Pipe()
        inherited = [worker.pipe for worker in (self, *others)] if _START_METHOD == "fork" else []
        self.process = context.Process(
            target=_serve,
            args=(job, far_end, inherited, this_process(), max(core_count() // count, 1)),
            daemon=True,
        )
        self.process.start()
        far_end.close()
        self.held: int | None = None

    def give(self, index: int, item: object) -> None:
        self.held = index
        with suppress(ConnectionError):  # A death shows when the reply is read.
            self.pipe.send(item)

    def cause_of_death(self) -> str:
        self.process.join()
        code = self.process.exitcode
        cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        return f"its worker process died ({cause}). The file may be damaged, or memory may have run out."

    def stop(self) -> None:
        self.pipe.close()
        if self.held is not None:
            self.process.terminate()

    def join(self) -> None:
        self.process.join(_SECONDS_TO_TIDY_UP)
        self.process.kill()
        self.process.join()


def run_on_workers(job: Callable[[Item], Any], items: Sequence[Item], count: int) -> Generator[Reply]:
    """Yield a reply for each item, in order. Each worker gets ``job`` once, and keeps its caches."""
    workers: list[_Worker] = []
    replies: dict[int, Reply] = {}
    given, count = 0, min(count, len(items))
    try:
        for wanted in range(len(items)):
            while True:
                while given < min(len(items), wanted + count * _LOOKAHEAD_PER_WORKER):
                    worker = _idle_worker(workers, job, count)
                    if worker is None:
                        break
                    worker.give(given, items[given])
                    given += 1
                if wanted in replies:
                    break
                replies |= _collect(workers)
            yield replies.pop(wanted)
    finally:
        for worker in workers:
            worker.stop()
        for worker in workers:
            worker.join()


def _idle_worker(workers: list[_Worker], job: Callable[[Item], Any], count: int) -> _Worker | None:
    idle = next((worker for worker in workers if worker.held is None), None)
    if idle is None and len(workers) < count:
        idle = _Worker(job, workers, count)
        workers.append(idle)
    return idle


def _collect(workers: list[_Worker]) -> dict[int, Reply]:
    """Wait until some workers have answered or died, and drop the dead ones from ``workers``."""
    ready = wait([worker.pipe for worker in workers])
    replies = {}
    for worker in [worker for worker in workers if worker.pipe in ready]:
        try:
            reply = worker.pipe.recv()
        except (EOFError, OSError):
            reply = Reply(error=worker.cause_of_death())
            worker.pipe.close()
            workers.remove(worker)
        if worker.held is not None:
            replies[worker.held] = reply
        worker.held = None
    return replies
