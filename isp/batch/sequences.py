"""Raw files as consecutive frames of one stream."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from isp.base.failures import explain
from isp.base.jobs.runner import Progress, run_batch
from isp.batch.converting import FileResult, can_skip, carry_out, failure, result_of
from isp.batch.planning import Plan
from isp.batch.rendering import Renderer
from isp.frame import RawFrame
from isp.pipeline.capture import Capture


def render_sequence(
    renderer: Renderer, plan: Plan, *, skip_existing: bool = False, progress: Progress | None = None
) -> Generator[FileResult]:
    """Yield a result for each frame, in order. A file that cannot be read counts as a dropped frame.

    Finished frames still run, since the firmware's state depends on them; they are only not written again.
    """
    waiting: deque[RawFrame] = deque()
    captures: Iterator[Capture] | None = None
    # One worker reads ahead, and takes the blow if a decoder crashes.
    reads = run_batch(renderer.read, [task.input for task in plan.tasks], jobs=1, progress=progress)
    with closing(reads):
        for task, read in zip(plan.tasks, reads, strict=True):
            if read.value is None:
                yield failure(task, str(read.error))
                continue
            waiting.append(read.value)
            capture = None
            try:
                captures = captures or renderer.pipeline.run_sequence(iter(waiting.popleft, None))
                capture = next(captures)
                if skip_existing and can_skip(task):
                    yield result_of(task, None)
                else:
                    yield result_of(task, carry_out(partial(_write, renderer, capture), skip_existing, task))
            except Exception as error:
                if capture is None:  # The error has ended the generator, so the next frame starts afresh.
                    captures = None
                yield failure(task, explain(error))


def _write(renderer: Renderer, capture: Capture, _: Path, target: Path) -> dict[str, Any]:
    return renderer.write(capture, target)
