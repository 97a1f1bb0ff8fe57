"""`isp retune`."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

from isp.cli.batches import FileBatch, file_batch_options
from isp.cli.compiling import announce_compiling
from isp.cli.help import Heading, Sectioned, option
from isp.cli.names import WHITE_PRESETS, one_of
from isp.cli.options import DUV, PATH, TINT_HELP, Number, quality_option, strip_option


@click.command(cls=Sectioned)
@option(
    "--wb",
    names=WHITE_PRESETS,
    metavar="WHITE",
    help=f"The light to balance for: a temperature (3200K), or one of the presets {one_of(WHITE_PRESETS)}.",
)
@click.option("--tint", type=DUV, metavar="DUV", help=TINT_HELP)
@click.option("--neutral", metavar="X,Y[,W,H]", help="Find the white that makes this spot grey.")
@option(
    "--mask",
    heading=Heading.SECOND_LIGHT,
    type=PATH,
    metavar="IMAGE",
    help="White where a second light falls, black elsewhere.",
)
@option(
    "--second-wb",
    heading=Heading.SECOND_LIGHT,
    names=WHITE_PRESETS,
    metavar="WHITE",
    help="The light under the mask.",
)
@option("--second-tint", heading=Heading.SECOND_LIGHT, type=DUV, metavar="DUV", help="That light's tint.")
@option(
    "--feather",
    heading=Heading.SECOND_LIGHT,
    type=Number("px", "pixels"),
    metavar="PIXELS",
    help="Blur of the mask; default: 0.5% of the size.",
)
@quality_option
@strip_option
@file_batch_options
def retune(batch: FileBatch, quality: int, strip_metadata: bool, **request: Any) -> None:
    """Change a JPEG's white balance without its raw file.

    The JPEG must come from `isp render`, which embeds the mappings for this. For any other, use `isp fix`.
    What is not given stays as it is. Places count from the upright picture's top left, in pixels or in
    fractions of its size. A JPEG result can be retuned again, unless it blends two lights.

    \b
    isp retune photo.jpg --wb 3200K -o 3200K.jpg
    isp retune photo.jpg --neutral 840,615 -o out.jpg
    isp retune photo.jpg --wb tungsten --mask window.png --second-wb 6500K -o out.jpg
    """
    from isp.editing.retuning import check_request

    check_request(**request)
    plan = batch.plan((".jpg", ".jpeg"), also_read=[request["mask"]])
    if request["mask"]:
        request["mask"] = request["mask"].absolute()
    announce_compiling()
    batch.run(partial(_retune_file, request, quality, strip_metadata), plan, _describe)


def _retune_file(
    request: Mapping[str, Any], quality: int, strip_metadata: bool, source: Path, target: Path
) -> dict[str, Any]:
    from isp.editing import retuning

    picture = retuning.retune(source, **request)
    picture.save(target, quality=quality, strip_metadata=strip_metadata)
    return picture.summary()


def _describe(summary: Mapping[str, Any]) -> str:
    return "{temperature:.0f} K, tint {tint:+.4f}".format(**summary) if "tint" in summary else "two lights"
