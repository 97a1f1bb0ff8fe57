"""This source against release 1.0.0, each in a process of its own."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from tools.benchmark.commands import ROOT, python, write_bytecode
from tools.benchmark.timing import Row, faster, medians, within
from tools.benchmark.worker import SEQUENCE_FRAMES

_COMMIT, _NAME = "f2b2b4c", "release 1.0.0"
_WORKER = Path(__file__).with_name("worker.py")


def rendering(dng: Path, rounds: int) -> Iterator[Row]:
    with ExitStack() as stack:
        workers = {name: stack.enter_context(_worker(source, dng)) for name, source in _sources().items()}
        for name in ("float", "fixed"):
            ms = medians({each: partial(ask, f"still {name}") for each, ask in workers.items()}, rounds)
            yield faster(f"`Pipeline.run`, {name}", ms["ours"], _NAME, ms[_NAME], None)
        for name in ("float", "fixed"):
            ms = medians({each: partial(ask, f"sequence {name}") for each, ask in workers.items()}, rounds)
            ours, theirs = ms["ours"] / SEQUENCE_FRAMES, ms[_NAME] / SEQUENCE_FRAMES
            yield faster(f"A frame of a 1080p sequence, {name}", ours, _NAME, theirs, 2)


def cross_validation() -> Iterator[Row]:
    folder = Path(os.environ.get("ISP_DATA", ""), "nus8").absolute()
    if not folder.is_dir():
        sys.exit(f"There is no {folder}. Set ISP_DATA to the folder that holds nus8.")
    contenders = {}
    for name, source in _sources().items():
        write_bytecode(source)
        # A small simulated set compiles the kernels, so that the real one need run only once.
        small = ROOT / "build" / f"simulated for {name}"
        if not small.exists():
            _isp(source, "simulate", "-o", small, "--count", 30)
        _isp(source, "evaluate", "awb", small, "--cross-validate")
        contenders[name] = partial(_isp, source, "evaluate", "awb", folder, "--cross-validate")
    ms = medians(contenders, 1, warm_up=False)
    yield within("`isp evaluate awb --cross-validate`, NUS-8", ms["ours"], _NAME, ms[_NAME], 0.5)


def _sources() -> dict[str, Path]:
    """The release is unpacked once, and keeps its compiled kernels for the next run."""
    release = ROOT / "build" / _COMMIT
    if not release.exists():
        git = subprocess.run(["git", "archive", _COMMIT], cwd=ROOT, capture_output=True, check=False)
        if git.returncode:
            sys.exit(f"This part needs a clone with the commit {_COMMIT}: {git.stderr.decode().strip()}")
        with tarfile.open(fileobj=io.BytesIO(git.stdout)) as archive:
            archive.extractall(release.with_suffix(".partial"))
        release.with_suffix(".partial").rename(release)
    return {"ours": ROOT, _NAME: release}


def _environment(source: Path) -> dict[str, str]:
    # In one folder, each source's kernels would evict the other's.
    own_cache = {} if source == ROOT else {"NUMBA_CACHE_DIR": str(source / "kernels")}
    return {**os.environ, "PYTHONPATH": str(source), **own_cache}


def _isp(source: Path, *words: object) -> None:
    python("-P", "-m", "isp", *words, **_environment(source))


@contextmanager
def _worker(source: Path, dng: Path) -> Iterator[Callable[[str], None]]:
    """A function that has ``source`` do a job of `worker`, and returns when it is done."""
    command, pipe = [sys.executable, "-P", str(_WORKER), str(dng)], subprocess.PIPE
    with subprocess.Popen(command, env=_environment(source), stdin=pipe, stdout=pipe, text=True) as process:

        def ask(job: str) -> None:
            assert process.stdin is not None
            assert process.stdout is not None
            print(job, file=process.stdin, flush=True)
            if process.stdout.readline().strip() != str(source):
                sys.exit(f"The source in {source} did not do the job {job!r}.")

        yield ask
