import logging
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

import isp


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}


def spawning_pool(count):
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, spawning_pool])
def test_any_executor_gives_the_same_files(card, tmp_path, pool):
    (card / "shot3.dng").write_bytes(b"")
    pipeline = isp.Pipeline(style="neutral")
    isp.render_files(card, tmp_path / "local", pipeline)
    with pool(2) as executor:
        results = isp.render_files(card, tmp_path / "pooled", pipeline, executor=executor)
    assert [result.summary.get("width") for result in results] == [192, 184, 176, None, 160, 152, 144, 136]
    assert results[3].error.startswith(f"{card / 'shot3.dng'}: the file is empty")
    assert contents(tmp_path / "pooled") == contents(tmp_path / "local")

    pipeline.run(isp.read_raw(card / "shot0.dng")).save(tmp_path / "alone.jpg")
    assert (tmp_path / "alone.jpg").read_bytes() == results[0].output.read_bytes()


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    ) as started:
        yield started


def test_a_dask_cluster_gives_the_same_files(cluster, run_isp, card, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # The workers are elsewhere, so relative paths must not reach them.
    (card / "shot3.dng").write_bytes(b"")
    local = run_isp("render", "card", "-o", "local")
    remote = run_isp("render", "card", "-o", "remote", "--scheduler", cluster.scheduler_address)
    assert local.exit_code == remote.exit_code == 1
    assert len(contents("remote")) == 7
    assert contents("remote") == contents("local")


def test_a_dask_worker_killed_midway_loses_nothing(cluster, card, tmp_path):
    from isp.base.jobs.cluster import cluster_executor

    out, killed = tmp_path / "remote", tmp_path / "killed"

    def die_once(image):
        if len(list(out.glob("*.jpg"))) >= 3:
            try:
                killed.touch(exist_ok=False)
            except FileExistsError:
                return image
            os.kill(os.getpid(), signal.SIGKILL)
        return image

    pipeline = isp.Pipeline().insert(die_once, after="demosaic")
    isp.render_files(card, tmp_path / "local", pipeline)
    with cluster_executor(cluster.scheduler_address) as executor:
        results = isp.render_files(card, out, pipeline, executor=executor)
    assert killed.exists()
    assert [result.error for result in results] == [None] * 8
    assert contents(out) == contents(tmp_path / "local")
