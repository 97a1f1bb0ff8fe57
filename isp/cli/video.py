"""The part of `isp render` that writes a video."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from isp.base.listing import expand_inputs
from isp.base.text import counted
from isp.batch.converting import FileResult, is_finished
from isp.batch.planning import Plan
from isp.cli.batches import EXIT_PARTLY_FAILED, FileBatch, as_record, resume_collecting
from isp.cli.compiling import announce_compiling
from isp.cli.help import Command, Heading
from isp.cli.options import files_named, grouped, is_given, warn_unused
from isp.cli.printing import print_json, progress_bar, say, show

_OPTIONS: dict[str, dict[str, Any]] = {
    "matrix": {
        "metavar": "bt709|bt601",
        "names": ("bt709", "bt601"),
        "help": "A video's YUV matrix; default: bt709.",
    },
    "range": {
        "metavar": "limited|full",
        "names": ("limited", "full"),
        "help": "A video's range of codes; default: limited.",
    },
    "subsampling": {
        "metavar": "420|422",
        "names": ("420", "422"),
        "help": "Chroma subsampling of a .y4m; default: 420.",
    },
    "fps": {"metavar": "RATE", "help": "Frames a second of a .y4m, such as 25 or 30000/1001; default: 30."},
}


def video_options(command: Command) -> Command:
    """The command gets ``video``, which holds those that were given."""
    return grouped("video", _OPTIONS, Heading.VIDEO)(command)


def render_to_video(
    batch: FileBatch, video: Mapping[str, str], settings: Mapping[str, Any], raw: Mapping[str, Any]
) -> None:
    from isp.batch.rendering import Renderer, input_suffixes
    from isp.batch.video import plan_video, render_video
    from isp.images.video import DEFAULT_FPS, frame_rate, has_header, stated_encoding
    from isp.images.writer import DEFAULT_QUALITY
    from isp.pipeline.pipeline import Pipeline

    output, encoding = Path(batch.output), dict(video)
    fps = frame_rate(encoding.pop("fps", DEFAULT_FPS))
    stated = stated_encoding(output, **encoding)
    if batch.format:
        raise click.UsageError(f"{output}: its ending contradicts --format. Leave one of them out.")
    if batch.executor or (batch.jobs or 1) > 1:
        raise click.UsageError(
            "A video runs frame by frame, so it takes no --scheduler, and no --jobs above 1."
        )
    if "fps" in video and not has_header(output):
        warn_unused("--fps", "only a .y4m holds a frame rate")
    if is_given("quality"):
        warn_unused("--quality", "only a JPEG has one")

    files = expand_inputs(batch.inputs, input_suffixes(raw))
    tasks = plan_video(files, output, raw, files_named(settings, raw))
    if batch.skip_existing and all(map(is_finished, tasks)):
        if not batch.as_json:
            show(f"{output} is there already.")
        for file in files if batch.as_json else ():
            print_json({"input": file, "output": output, "skipped": True})
        return
    announce_compiling()
    renderer = Renderer.of(Plan([], is_batch=False), Pipeline(**settings), raw, DEFAULT_QUALITY)
    if len(tasks) > 1:
        resume_collecting()
    with progress_bar("Frames") as progress:
        results = render_video(renderer, tasks, stated, fps, progress)
    _print_results(results, batch.as_json)


def _print_results(results: list[FileResult], as_json: bool) -> None:
    written = [result for result in results if result.error is None]
    if as_json:
        for result in results:
            print_json(as_record(result))
    else:
        form = "{width}x{height}, {subsampling}, {matrix}, {range} range".format_map(written[0].summary)
        show(f"{written[0].output}  ({counted(len(written), 'frame')}, {form})")
    if len(written) < len(results):
        say(f"{len(written)} written, {len(results) - len(written)} dropped:")
        for error in filter(None, (result.error for result in results)):
            say(f"error: {error}")
        sys.exit(EXIT_PARTLY_FAILED)
