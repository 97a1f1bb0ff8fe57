import os
import subprocess
import sys
from threading import Barrier, get_ident

import pytest

from fixedpoint.jit import kernel
from fixedpoint.kernel_files import KernelFiles
from stages.cores import run_on, seats
from stages.threads import run_ahead, run_parallel


def test_results_keep_their_order_and_calls_may_nest():
    assert run_parallel(lambda n: sum(run_parallel(abs, range(n), 9)), range(30), 20) == [
        n * (n - 1) // 2 for n in range(30)
    ]


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_parallel(lambda n: 1 / (n - 17), range(40), 4)


@pytest.mark.parametrize("threads", [1, 2])
def test_work_that_runs_ahead_is_done_once(threads):
    calls = []
    assert run_ahead(lambda: calls.append(1) or "done", threads)() == "done"
    assert calls == [1]


@pytest.mark.skipif(seats() is None, reason="needs Linux and two cores")
def test_threads_are_kept_apart_only_meanwhile_even_after_an_error(monkeypatch):
    monkeypatch.setattr("stages.threads.has_idle_core", lambda: True)
    cores, both = os.sched_getaffinity(0), Barrier(2, timeout=60)

    def held(divisor):
        both.wait()
        return 1 / divisor and os.sched_getaffinity(0)

    first, second = run_parallel(held, [1, 1], 2, apart=True)
    assert (first & second, first | second) == (set(), cores)
    with pytest.raises(ZeroDivisionError):
        run_parallel(held, [0, 0], 2, apart=True)
    assert run_parallel(held, [1, 1], 2) == [cores, cores]
    monkeypatch.undo()
    monkeypatch.setattr("stages.cores._ALL_CORES", 1)  # This thread keeps that one busy.
    assert run_parallel(held, [1, 1], 2, apart=True) == [cores, cores]


def test_work_goes_on_where_threads_may_not_choose_their_cores(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setaffinity", refuse, raising=False)
    monkeypatch.setattr("stages.threads.has_idle_core", lambda: True)
    assert run_parallel(abs, [-1, -2, -3], 2, apart=True) == [1, 2, 3]


@kernel
def unchanged(value):
    return value


@pytest.mark.skipif(seats() is None, reason="needs Linux and two cores")
def test_a_thread_gets_its_cores_back_before_it_compiles(monkeypatch):
    """Numba then imports SciPy's BLAS, which would stay on one thread for good."""
    monkeypatch.setattr(KernelFiles, "read", lambda *_: ())
    seen = []

    def work():
        seen.append(os.sched_getaffinity(0))
        unchanged(1)
        seen.append(os.sched_getaffinity(0))

    own = seats().caller
    run_on(own, work)
    assert seen == [own, os.sched_getaffinity(0)]
    assert seen[1] > own


def test_a_process_ends_after_an_interrupt_as_the_pool_starts_a_thread():
    script = """if True:
        import threading
        from stages.threads import run_parallel
        start = threading.Thread.start
        def interrupted(thread):
            start(thread)
            threading.Thread.start = start
            raise KeyboardInterrupt
        threading.Thread.start = interrupted
        try:
            run_parallel(abs, range(9), 2)
        except KeyboardInterrupt:
            print("interrupted")
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60) == "interrupted\n"


@pytest.mark.parametrize("threads", [1, 2])
def test_the_caller_does_its_own_chore_once_and_its_error_stops_the_work(threads):
    chores = []
    assert run_parallel(abs, [-1, -2], threads, first=lambda: chores.append(get_ident())) == [1, 2]
    assert chores == [get_ident()]
    with pytest.raises(ZeroDivisionError):
        run_parallel(abs, [-1, -2], threads, first=lambda: 1 / 0)
