"""Raw files, or the frames of one, as a single video."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from isp.base.errors import IspError
from isp.base.file_kinds import Kind as FileKind
from isp.base.jobs.runner import Progress
from isp.base.replacing import check_output
from isp.batch.converting import FileResult, failure
from isp.batch.planning import Task
from isp.batch.rendering import Renderer
from isp.batch.sequences import run_frames
from isp.pipeline.capture import Capture
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.video import save_video
from isp.raw.frame_count import count_frames
from stages.core.signal import Kind
from stages.pixel.yuv import Yuv


def plan_video(
    files: Sequence[Path], output: Path, raw: Mapping[str, Any], also_read: Sequence[Path]
) -> list[Task]:
    """A task for each frame."""
    check_output(output, FileKind.VIDEO, [*files, *also_read])
    counts = [count_frames(file, **raw) for file in files]
    return [
        Task(file, output, is_named=True, frame=index if count > 1 else None)
        for file, count in zip(files, counts, strict=True)
        for index in range(count)
    ]


def render_video(
    renderer: Renderer,
    tasks: Sequence[Task],
    stated: Mapping[str, str],
    fps: Fraction,
    progress: Progress | None = None,
) -> list[FileResult]:
    """Write the frames as a sequence, and give a result for each. One that fails is dropped, unless all do.

    ``stated`` holds the fields of the encoding that win over the graph's own.
    """
    renderer, results = replace(renderer, pipeline=_ending_in_yuv(renderer.pipeline, stated)), []

    def captures() -> Iterator[Capture]:
        with closing(run_frames(renderer, tasks, progress)) as frames:
            for task, shot in frames:
                if isinstance(shot, str):
                    results.append(failure(task, shot))
                    continue
                _, capture = shot
                assert capture.yuv is not None
                video = {"frame": task.frame or 0, **vars(capture.yuv.encoding), "fps": float(fps)}
                results.append(FileResult(task.input, task.output, capture.summary() | video))
                yield capture
        if all(result.error for result in results):
            raise IspError(str(results[0].error))

    save_video(tasks[0].output, captures(), fps=fps, **stated)
    return results


def _ending_in_yuv(pipeline: Pipeline, stated: Mapping[str, str]) -> Pipeline:
    """A video holds no mappings, so the side path is left out."""
    pipeline, last = pipeline.changed(temperatures=()), pipeline.links[-1]
    if last.gives != Kind.YUV:
        parameters: dict[str, Any] = {**stated, "name": "video_yuv" if "yuv" in pipeline.stages else "yuv"}
        return pipeline.insert(Yuv, after=last.name, **parameters)
    converters = [link.name for link in pipeline.links if isinstance(link.stage, Yuv)]
    return pipeline.replace(converters[-1], **stated) if converters else pipeline
