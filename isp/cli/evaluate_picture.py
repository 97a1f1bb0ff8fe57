"""``isp evaluate picture``"""

from pathlib import Path
from typing import Any

import click

from isp.base.figures import check_plot
from isp.base.file_kinds import Kind
from isp.base.replacing import check_output
from isp.cli.compiling import announce_compiling
from isp.cli.help import Sectioned
from isp.cli.options import PATH, batch_options, files_named, json_option, pipeline_options
from isp.cli.printing import print_json, progress_bar, show
from stages.spelling import parse_numbers


def _parse_isos(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> list[float]:
    try:
        return [iso for text in texts for iso in parse_numbers(text)]
    except ValueError:
        raise click.BadParameter("give numbers, such as 0,1600,6400.") from None


@click.command(cls=Sectioned)
@click.argument("photos", metavar="PHOTOS...", nargs=-1, required=True, type=PATH)
@click.option(
    "--iso",
    "isos",
    multiple=True,
    callback=_parse_isos,
    metavar="N,...",
    help="Noise levels, 0 for none; default: 0,1600,6400,25600.",
)
@click.option(
    "--demosaic-only", is_flag=True, help="Score that stage alone on the 8-bit values, as papers do."
)
@pipeline_options(without=("wb", "tint", "awb", "exposure", "style", "tuning", "crop", "resize"))
@click.option("--csv", type=PATH, metavar="FILE", help="Write each photograph's results.")
@click.option("--plot", type=PATH, metavar="FILE", help="Plot the scores, as .png, .svg or .pdf.")
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Seed of the noise.")
@json_option
@batch_options
def picture(
    photos: tuple[Path, ...],
    settings: dict[str, Any],
    csv: Path | None,
    plot: Path | None,
    as_json: bool,
    **keywords: Any,
) -> None:
    """PSNR, SSIM and ΔE2000 of a graph, on photographs turned into noisy raw frames.

    PHOTOS are folders or files of JPEG, PNG or TIFF pictures. The style is neutral. Give stages of your own
    with --config.
    """
    from isp.evaluation.picture import evaluate_picture
    from isp.pipeline.pipeline import Pipeline

    inputs = [*photos, *files_named(settings)]
    if plot is not None:
        check_plot(plot, inputs)
    if csv is not None:
        check_output(csv, Kind.TABLE, inputs)
    pipeline = Pipeline(**settings, style="neutral")
    announce_compiling()
    with progress_bar("Scoring") as progress:
        scores = evaluate_picture(photos, pipeline, progress=progress, **keywords)
    if as_json:
        print_json(scores.summary())
    else:
        show(scores.table())
    if csv is not None:
        scores.save_csv(csv)
    if plot is not None:
        scores.save_plot(plot)
