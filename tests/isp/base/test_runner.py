import faulthandler
import multiprocessing
import os
import signal
import time
import warnings
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from isp.base.errors import IspError, IspWarning, warn
from isp.base.jobs.runner import map_batch, run_batch


def square(number):
    if number == "crash":
        faulthandler.disable()
        os.kill(os.getpid(), signal.SIGSEGV)
    if number == "bad":
        raise IspError("bad: is no number.")
    if number == "doubtful":
        warn("assumed zero")
        return 0
    return number * number


def slow_at_first(number):
    time.sleep(0.3 if number == 0 else 0)
    return time.monotonic()


def nested(count):
    return sum(map_batch(square, range(count)))


@pytest.fixture(params=["local", "threads", "processes"])
def executor(request):
    if request.param == "local":
        yield None
        return
    with (ThreadPoolExecutor if request.param == "threads" else ProcessPoolExecutor)(2) as pool:
        yield pool


def test_values_come_in_order_with_progress(executor):
    calls = []
    values = map_batch(square, range(600), executor=executor, progress=lambda *call: calls.append(call))
    assert values == [number * number for number in range(600)]
    assert calls == [(done, 600) for done in range(601)]


def test_an_error_costs_only_its_item(executor):
    outcomes = list(run_batch(square, [2, "bad", None, 3], executor=executor))
    assert [outcome.value for outcome in outcomes] == [4, None, None, 9]
    assert outcomes[1].error == "bad: is no number."
    assert "TypeError" in outcomes[2].error


def test_map_batch_raises_the_first_error_and_leaves_no_worker():
    with pytest.raises(IspError, match="is no number"):
        map_batch(square, [1, "bad", 2, 3], jobs=2)
    assert not multiprocessing.active_children()


def test_warnings_reach_the_caller_once_each(executor):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        map_batch(square, ["doubtful", 1, "doubtful"], executor=executor)
    assert [str(each.message) for each in heard if each.category is IspWarning] == ["assumed zero"] * 2


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_crash_costs_only_its_item(jobs):
    outcomes = list(run_batch(square, ["crash", 2, "crash", "crash", 3, 4, "crash"], jobs=jobs))
    assert [outcome.value for outcome in outcomes] == [None, 4, None, None, 9, 16, None]
    assert all("Segmentation fault" in outcome.error for outcome in outcomes if outcome.item == "crash")


def test_a_crash_that_breaks_the_callers_pool_costs_only_its_item():
    with ProcessPoolExecutor(2) as pool, pytest.warns(IspWarning, match="broke the executor"):
        outcomes = list(run_batch(square, [1, 2, "crash", 3, 4], executor=pool))
    assert [outcome.value for outcome in outcomes] == [1, 4, None, 9, 16]


def test_work_that_an_executor_loses_is_tried_once_more():
    losses = {2: 1, 3: 2}

    class Lossy(ThreadPoolExecutor):
        def submit(self, function, job, item, caller):
            if not losses.get(item):
                return super().submit(function, job, item, caller)
            losses[item] -= 1
            lost = Future()
            lost.set_exception(RuntimeError("worker lost"))
            return lost

    with Lossy(2) as pool:
        outcomes = list(run_batch(square, [1, 2, 3, 4], executor=pool))
    assert [outcome.value for outcome in outcomes] == [1, 4, None, 16]
    assert "worker lost" in outcomes[2].error


def test_few_replies_pile_up_behind_a_slow_item():
    times = map_batch(slow_at_first, range(200), jobs=2)
    assert sum(moment < times[0] for moment in times) < 32


def test_workers_start_once():
    assert len(set(map_batch(lambda _: os.getpid(), range(50), jobs=2))) == 2


def test_spawned_workers_as_on_macos_and_windows(monkeypatch):
    monkeypatch.setattr("isp.base.jobs.workers._START_METHOD", "spawn")
    assert map_batch(abs, [-1, -2, -3], jobs=2) == [1, 2, 3]


def test_a_job_may_run_a_batch_of_its_own():
    assert map_batch(nested, [3, 4]) == [5, 14]


def test_no_items_and_no_jobs():
    assert map_batch(square, []) == []
    with pytest.raises(IspError, match="jobs=0"):
        map_batch(square, [1], jobs=0)
