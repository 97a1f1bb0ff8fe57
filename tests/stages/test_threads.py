import pytest

from stages.threads import run_parallel


def test_results_keep_their_order_and_calls_may_nest():
    assert run_parallel(lambda n: sum(run_parallel(abs, range(n), 9)), range(30), 20) == [
        n * (n - 1) // 2 for n in range(30)
    ]


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_parallel(lambda n: 1 / (n - 17), range(40), 4)
