import pytest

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
