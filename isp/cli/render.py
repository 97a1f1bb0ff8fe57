"""`isp render`."""

import os
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import click

from isp.cli.batches import FileBatch, file_batch_options
from isp.cli.compiling import announce_compiling
from isp.cli.help import Heading, Sectioned, option
from isp.cli.options import pipeline_options, quality_option, raw_options, strip_option, warn_unused
from isp.cli.printing import progress_bar
from isp.cli.video import render_to_video, video_options


@click.command(cls=Sectioned)
@file_batch_options
@quality_option
@strip_option
@option(
    "--sequence",
    heading=Heading.VIDEO,
    is_flag=True,
    help="The inputs are consecutive frames: smooth white and exposure over them.",
)
@video_options
@pipeline_options()
@raw_options
def render(
    batch: FileBatch,
    quality: int,
    strip_metadata: bool,
    sequence: bool,
    video: dict[str, str],
    settings: dict[str, Any],
    raw: dict[str, Any],
) -> None:
    """Turn raw files, or folders of them, into pictures or a video.

    A JPEG also carries the small tables that let `isp retune` change its white balance later. A TIFF has
    16 bits. An output that ends in .y4m, .nv12, .i420 or .yuyv is a video of all the inputs.

    \b
    isp render photo.dng -o photo.jpg
    isp render photo.dng --graph full --wb 3200K -o 3200K.jpg
    isp render card/ -o pictures/ --skip-existing
    isp render frames/ -o clip.y4m --fps 25
    isp render dump.raw --size 1920x1080 --pattern RGGB --bits 10 -o dump.png
    """
    from isp.batch.rendering import Renderer, input_suffixes
    from isp.batch.sequences import render_sequence, with_every_frame
    from isp.images.video import is_video
    from isp.pipeline.pipeline import Pipeline

    if is_video(batch.output) and not batch.output.endswith(("/", os.sep)):
        render_to_video(batch, video, settings, raw)
        return
    for name in video:
        warn_unused(f"--{name}", "the output is no video")
    if sequence and (batch.executor or (batch.jobs or 1) > 1):
        raise click.UsageError(
            "A sequence runs frame by frame, so it takes no --scheduler, and no --jobs above 1."
        )
    plan = batch.plan(input_suffixes(raw))
    plan = with_every_frame(plan, raw) if sequence else plan
    announce_compiling()
    renderer = Renderer.of(plan, Pipeline(**settings), raw, quality, strip_metadata)
    if not sequence:
        batch.run(renderer, plan, _describe)
        return
    with progress_bar("Frames") as progress:
        results = render_sequence(renderer, plan, skip_existing=batch.skip_existing, progress=progress)
        with closing(results):
            batch.print_results(results, plan, _describe)


def _describe(summary: Mapping[str, Any]) -> str:
    return "{width}x{height}, {temperature:.0f} K, tint {tint:+.4f}, {exposure:+.1f} EV".format_map(summary)
