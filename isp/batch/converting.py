"""Carrying out a plan: file in, file out, with a result for each."""

from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from isp.base.jobs.runner import Progress, run_batch
from isp.batch.planning import Plan, Task

Convert = Callable[[Path, Path], Mapping[str, Any]]
"""Reads an input, writes an output atomically, and gives facts about it."""


@dataclass(frozen=True)
class FileResult:
    """What became of one input of a batch."""

    input: Path
    output: Path
    summary: Mapping[str, Any] = field(default_factory=dict)
    """The keys that ``--json`` prints; empty unless the output was written."""
    error: str | None = None
    """Why nothing was written."""
    skipped: bool = False
    """The output was there already."""


def is_finished(task: Task) -> bool:
    """Outputs appear whole or not at all, so one that is there and no older than its input is finished."""
    try:
        written, read = task.output.stat(), task.input.stat()
    except OSError:
        return False
    is_other_file = task.output.is_file() and not task.output.samefile(task.input)
    return is_other_file and written.st_size > 0 and written.st_mtime_ns >= read.st_mtime_ns


def _convert_task(convert: Convert, task: Task) -> Mapping[str, Any]:
    return convert(task.input, task.output)


def convert_files(
    convert: Convert,
    plan: Plan,
    *,
    skip_existing: bool = False,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Generator[FileResult]:
    """Yield a result for each task of ``plan``, in order."""
    finished = {task for task in plan.tasks if skip_existing and is_finished(task)}
    due = [task for task in plan.tasks if task not in finished]
    # Other processes may work in other folders.
    sent = due if executor is None else [Task(task.input.absolute(), task.output.absolute()) for task in due]
    job = partial(_convert_task, convert)
    with closing(run_batch(job, sent, executor=executor, jobs=jobs, progress=progress)) as outcomes:
        for task in plan.tasks:
            if task in finished:
                yield FileResult(task.input, task.output, skipped=True)
                continue
            outcome = next(outcomes)
            if outcome.error is None:
                yield FileResult(task.input, task.output, outcome.value or {})
            else:
                yield failure(task, outcome.error)


def failure(task: Task, message: str) -> FileResult:
    """A result whose message names the input, whatever went wrong."""
    is_named = message.startswith((f"{task.input}:", f"{task.input.absolute()}:"))
    return FileResult(task.input, task.output, error=message if is_named else f"{task.input}: {message}")
