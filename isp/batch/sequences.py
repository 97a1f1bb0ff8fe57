"""Raw files as consecutive frames of one stream."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing

from isp.base.failures import explain
from isp.base.jobs.runner import Progress, run_batch
from isp.batch.converting import FileResult, failure, is_finished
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
                if skip_existing and is_finished(task):
                    yield FileResult(task.input, task.output, skipped=True)
                else:
                    yield FileResult(task.input, task.output, renderer.write(capture, task.output))
            except Exception as error:
                if capture is None:  # The error has ended the generator, so the next frame starts afresh.
                    captures = None
                yield failure(task, explain(error))
