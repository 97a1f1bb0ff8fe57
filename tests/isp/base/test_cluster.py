from concurrent.futures import Executor, Future
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from isp.base.jobs.cluster import Cluster


class FailingClient(Executor):
    """Stands for dask's client. It answers one job, loses the reply to a second, and then its scheduler."""

    status = "running"
    scheduler = SimpleNamespace(identity=None)

    def __init__(self, ending):
        self.ending, self.futures, self.checks = ending, [], 0

    def get_executor(self, pure):
        return self

    def submit(self, function, *args):
        self.futures.append(future := Future())
        if len(self.futures) <= 2:
            reply = function(*args)
            if len(self.futures) == 1:
                future.set_result(reply)
        return future

    def sync(self, _, callback_timeout):
        self.checks += 1
        if self.checks > 1 and self.ending == "hangs":
            raise TimeoutError
        if self.checks > 1 and self.ending == "stops":
            for future in self.futures:
                future.cancel()
        return {"id": self.checks if self.ending == "restarts" else 1, "workers": {}}


@pytest.fixture
def _failing_scheduler(request, monkeypatch):
    monkeypatch.setattr("isp.base.jobs.runner._SECONDS_BETWEEN_CHECKS", 0.01)
    monkeypatch.setattr("isp.base.jobs.runner._SECONDS_TO_FINISH", 0)
    monkeypatch.setattr(
        "isp.base.jobs.cluster.cluster_executor",
        lambda address: nullcontext(Cluster(FailingClient(request.param), address)),
    )


@pytest.mark.parametrize("_failing_scheduler", ["stops", "hangs", "restarts"], indirect=True)
@pytest.mark.usefixtures("_failing_scheduler")
def test_a_lost_scheduler_ends_a_batch_with_an_account(run_isp, card, tmp_path):
    result = run_isp("render", card, "-o", tmp_path / "out", "--scheduler", "mock")
    assert result.exit_code == 1
    assert "has no workers. Waiting" in result.stderr
    assert "2 written, 6 failed" in result.stderr
    assert result.stderr.count("the scheduler was lost") == 6
    assert [line.split()[2] for line in result.stdout.splitlines()] == sorted(
        map(str, (tmp_path / "out").glob("*.jpg"))
    )


@pytest.mark.parametrize("_failing_scheduler", ["stops"], indirect=True)
@pytest.mark.usefixtures("_failing_scheduler")
def test_a_lost_scheduler_ends_other_work_with_nothing_written(run_isp, card, tmp_path):
    result = run_isp("train", card, "--pairs", 1, "-o", tmp_path / "a.model", "--scheduler", "mock")
    assert result.exit_code == 1
    assert "nothing was written" in result.stderr
