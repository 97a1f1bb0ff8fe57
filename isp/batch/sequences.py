"""Raw files as consecutive frames of one stream."""

from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from isp.base.errors import IspError
from isp.base.failures import explain
from isp.base.jobs.runner import Progress, run_batch
from isp.batch.converting import FileResult, can_skip, carry_out, failure, result_of
from isp.batch.planning import Plan, Task, distinct_stems
from isp.batch.rendering import Renderer
from isp.frame import RawFrame
from isp.pipeline.capture import Capture
from isp.raw.frame_count import count_frames


def with_every_frame(plan: Plan, raw: Mapping[str, Any]) -> Plan:
    """``plan``, with a task and a numbered picture for each frame of an input that holds several."""
    tasks = []
    for task in plan.tasks:
        count, name = count_frames(task.input, **raw), task.output
        if count > 1 and task.is_named:
            raise IspError(
                f"{name}: is one picture's name, but {task.input} holds {count} frames. "
                "Give a folder, or pick one with --frame."
            )
        digits = max(len(str(count - 1)), 4)
        numbered = (name.with_stem(f"{name.stem}-{index:0{digits}}") for index in range(count))
        tasks += (
            [task] if count == 1 else [replace(task, output=path, frame=i) for i, path in enumerate(numbered)]
        )
    if len(tasks) == len(plan.tasks):
        return plan
    # A numbered name can be another input's.
    stems = distinct_stems([task.output for task in tasks])
    return Plan(
        [replace(task, output=task.output.with_stem(stem)) for task, stem in zip(tasks, stems, strict=True)],
        is_batch=True,
    )


def render_sequence(
    renderer: Renderer, plan: Plan, *, skip_existing: bool = False, progress: Progress | None = None
) -> Generator[FileResult]:
    """Yield a result for each frame, in order. A file that cannot be read counts as a dropped frame.

    Finished frames still run, since the firmware's state depends on them; they are only not written again.
    """
    with closing(run_frames(renderer, plan.tasks, progress)) as frames:
        for task, shot in frames:
            try:
                if isinstance(shot, str):
                    yield failure(task, shot)
                elif skip_existing and can_skip(task):
                    yield result_of(task, None)
                else:
                    yield result_of(task, carry_out(partial(_write, renderer, *shot), skip_existing, task))
            except Exception as error:
                yield failure(task, explain(error))


def run_frames(
    renderer: Renderer, tasks: Sequence[Task], progress: Progress | None
) -> Generator[tuple[Task, tuple[RawFrame, Capture] | str]]:
    """Each task with its frame and capture, or with the reason why it has none."""
    waiting: deque[RawFrame] = deque()
    captures: Iterator[Capture] | None = None
    # One worker reads ahead, and takes the blow if a decoder crashes.
    with closing(run_batch(partial(_read, renderer), tasks, jobs=1, progress=progress)) as reads:
        for task, read in zip(tasks, reads, strict=True):
            if read.value is None:
                yield task, str(read.error)
                continue
            waiting.append(read.value)
            try:
                captures = captures or renderer.pipeline.run_sequence(iter(waiting.popleft, None))
                yield task, (read.value, next(captures))
            except Exception as error:
                captures = None  # The error has ended the generator, so the next frame starts afresh.
                yield task, explain(error)


def _read(renderer: Renderer, task: Task) -> RawFrame:
    return renderer.read(task.input, task.frame)


def _write(renderer: Renderer, frame: RawFrame, capture: Capture, _: Path, target: Path) -> dict[str, Any]:
    return renderer.write(frame, capture, target)
