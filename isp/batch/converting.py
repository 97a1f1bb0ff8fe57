"""Carrying out a plan: file in, file out, with a result for each."""

import sys
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from isp.base.errors import warn
from isp.base.file_kinds import Kind
from isp.base.files import file_size, write_bytes
from isp.base.jobs.runner import Progress, run_batch
from isp.base.origins import Standing, editing_in_place, origin_of, record_origin, recorded_samples, standing
from isp.base.replacing import check_replaceable, check_same_origin, identity
from isp.batch.planning import Plan, Task

Convert = Callable[[Path, Path], Mapping[str, Any]]
"""Reads an input, writes an output atomically, and gives facts about it."""

SAMPLES = "samples"
"""The fact that is a digest of a raw input's mosaic. It goes to the output's record, and not to the user."""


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


def _standing(task: Task) -> Standing:
    try:
        return standing(task.output, task.input)
    except OSError:
        return Standing.FOREIGN


def can_skip(task: Task) -> bool:
    """Whether the output is known to be this input's, and finished."""
    return is_finished(task) and (task.is_named or _standing(task) in (Standing.OWN, Standing.RETOUCHED))


def carry_out(convert: Convert, skip_existing: bool, task: Task) -> Mapping[str, Any] | None:
    """Convert one file, if its output may be written. Give its summary, or None if it was there already."""
    source, target = task.input, task.output
    file_size(source, sys.maxsize)  # A missing input is the cause to name, whatever is at the output.
    check_replaceable(target, Kind.PICTURE)
    if identity(source) == identity(target):
        return _edit_in_place(convert, task)
    origin = origin_of(source)
    found = Standing.FREE if task.may_replace and not skip_existing else _standing(task)
    summary: Mapping[str, Any] | None
    if found is Standing.UNSURE and not task.is_named:
        summary = _convert_and_compare(convert, skip_existing, task)
    else:
        if not task.may_replace:
            check_same_origin(target, source, found)
        summary = convert(source, target)
    facts = dict(summary or {})
    origin = origin._replace(samples=facts.pop(SAMPLES, origin.samples))
    record_origin(target, origin, may_add_file=not task.is_named)
    return None if summary is None else facts


def _edit_in_place(convert: Convert, task: Task) -> Mapping[str, Any]:
    names = task.output.stat().st_nlink
    with editing_in_place(task.output):
        summary = dict(convert(task.input, task.output))
    summary.pop(SAMPLES, None)
    if names > 1:
        warn(f"{task.output}: its other hard links keep the picture as it was.")
    return summary


def _convert_and_compare(convert: Convert, skip_existing: bool, task: Task) -> Mapping[str, Any] | None:
    """Make the picture elsewhere first, to see whether the one that is there came from the same input."""
    from isp.batch.likeness import is_earlier_rendering

    samples = recorded_samples(task.output)
    with TemporaryDirectory(prefix="isp-") as folder:
        trial = Path(folder, task.output.name)
        summary = convert(task.input, trial)
        is_own = summary.get(SAMPLES) == samples if samples else is_earlier_rendering(task.output, trial)
        if is_own and skip_existing and is_finished(task):
            return None
        if not task.may_replace:
            check_same_origin(task.output, task.input, Standing.OWN if is_own else Standing.FOREIGN)
        write_bytes(task.output, trial.read_bytes())
    return summary


def result_of(task: Task, summary: Mapping[str, Any] | None) -> FileResult:
    return FileResult(task.input, task.output, summary or {}, skipped=summary is None)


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
    finished = {task for task in plan.tasks if skip_existing and can_skip(task)}
    due = [task for task in plan.tasks if task not in finished]
    before = {task: identity(task.output) for task in due}
    if executor is not None:  # Other processes may work in other folders.
        due = [replace(task, input=task.input.absolute(), output=task.output.absolute()) for task in due]
    job = partial(carry_out, convert, skip_existing)
    with closing(run_batch(job, due, executor=executor, jobs=jobs, progress=progress)) as outcomes:
        for task in plan.tasks:
            if task in finished:
                yield result_of(task, None)
                continue
            outcome = next(outcomes)
            if outcome.error is None:
                yield result_of(task, outcome.value)
            elif outcome.is_lost and identity(task.output) != before[task]:
                yield result_of(task, {})  # The worker wrote it, and only its reply was lost.
            else:
                yield failure(task, outcome.error)


def failure(task: Task, message: str) -> FileResult:
    """A result whose message names the input, whatever went wrong."""
    is_named = message.startswith((f"{task.input}:", f"{task.input.absolute()}:"))
    return FileResult(task.input, task.output, error=message if is_named else f"{task.input}: {message}")
