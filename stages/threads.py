"""The one thread pool that all kernels share. Unlike Numba's, it is safe under users' threads and forks."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from typing import TypeVar

from stages.cores import has_idle_core, run_on, seats

Item = TypeVar("Item")
Result = TypeVar("Result")


_limit: int | None = None


def limit_threads(count: int) -> None:
    """Use this many threads by default from now on, as one of several worker processes should."""
    global _limit
    _limit = count


def core_count() -> int:
    if _limit is not None:
        return _limit
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(core_count(), 8), thread_name_prefix="isp")


if hasattr(os, "register_at_fork"):
    # A child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _submit(function: Callable[[], Result]) -> Future[Result]:
    pool = _pool()
    try:
        return pool.submit(function)
    except BaseException:
        # Interrupted as it starts a thread, the pool forgets that thread, and the process could never exit.
        _pool.cache_clear()
        pool.shutdown(wait=False)
        raise


def run_parallel(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int | None = None,
    *,
    apart: bool = False,
    first: Callable[[], object] | None = None,
) -> list[Result]:
    """``[function(item) for item in items]`` on ``threads`` threads, all cores by default.

    The caller works too and never waits for a helper that has not started, so calls may nest. ``apart``
    keeps the helpers off the caller's core, and is for work that starts no threads and runs no user's code.
    The caller does ``first`` before it joins in.
    """
    waiting = list(enumerate(items))[::-1]
    results: dict[int, Result] = {}

    def work(first: Callable[[], object] | None) -> None:
        try:
            if first:
                first()
            while True:
                try:
                    index, item = waiting.pop()
                except IndexError:
                    return
                results[index] = function(item)
        finally:
            waiting.clear()  # after an error or Ctrl-C, the others stop too

    spare = min(threads or core_count(), len(waiting)) - 1
    cores = seats() if apart and spare > 0 and has_idle_core() else None
    own, theirs = partial(work, first), partial(work, None)
    if cores:
        own, theirs = partial(run_on, cores.caller, own), partial(run_on, cores.helpers, theirs)
    helpers = list[Future[None]]()
    try:
        helpers += (_submit(theirs) for _ in range(spare))
        own()
    finally:
        waiting.clear()
        for helper in [helper for helper in helpers if not helper.cancel()]:
            helper.result()
    return [results[index] for index in range(len(results))]


def run_ahead(function: Callable[[], Result], threads: int | None = None) -> Callable[[], Result]:
    """Start ``function`` on a spare thread, if there is one. Call what this returns for its result."""
    if (threads or core_count()) == 1:
        return function
    future = _submit(function)
    return lambda: function() if future.cancel() else future.result()
