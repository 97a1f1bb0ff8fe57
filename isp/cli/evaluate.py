"""``isp evaluate``"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from isp.base.figures import check_plot
from isp.base.file_kinds import Kind
from isp.base.replacing import check_output
from isp.cli import evaluate_editing, evaluate_picture
from isp.cli.compiling import announce_compiling
from isp.cli.help import Command, Sectioned, option
from isp.cli.names import AWB_METHODS
from isp.cli.options import (
    AWB_HELP,
    PATH,
    batch_options,
    is_given,
    json_option,
    pipeline_options,
    raw_options,
    seed_option,
    warn_unused,
)
from isp.cli.printing import print_json, progress_bar, say, show


@click.group()
def evaluate() -> None:
    """Score white balance, colour, pictures, retuning or fixing."""


for other_command in (*evaluate_editing.COMMANDS, evaluate_picture.picture):
    evaluate.add_command(other_command)


def _shared_options(command: Command) -> Command:
    decorators = [
        click.argument("dataset", type=PATH),
        click.option(
            "--cross-validate", is_flag=True, help="Fit to part of the set and score the rest, in turn."
        ),
        click.option("--camera", metavar="NAME", help="Score only this camera."),
        pipeline_options("tuning", "config", "hardware"),
        click.option("--by-camera", is_flag=True, help="Add a table for each camera."),
        click.option("--wilcoxon", is_flag=True, help="Add the table of significant differences."),
        click.option("--csv", type=PATH, metavar="FILE", help="Write each image's results."),
        click.option("--plot", type=PATH, metavar="FILE", help="Plot the errors, as .png, .svg or .pdf."),
        seed_option,
        json_option,
        raw_options,
        batch_options,
    ]
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


@evaluate.command(cls=Sectioned)
@option(
    "--method",
    "names",
    names=(*AWB_METHODS, "cb_ideal", "fb_ideal"),
    multiple=True,
    metavar="NAME",
    help=f"Score only this; may be repeated. {AWB_HELP}",
)
@_shared_options
def awb(**options: Any) -> None:
    """Angular error of white balance methods.

    DATASET is a folder with index.csv, or a CSV table of estimates. The methods cb_ideal and fb_ideal
    show what cb and fb would score if they always chose right.
    """
    from isp.evaluation.awb import evaluate_awb

    _run(evaluate_awb, **options)


@evaluate.command(cls=Sectioned)
@click.option(
    "--pipeline", "--method", "names", multiple=True, metavar="NAME", help="Score only this; may be repeated."
)
@_shared_options
def color(**options: Any) -> None:
    """Colour error of white balance and matrix together, on ColorChecker charts.

    DATASET is a folder with index.csv and charts.csv. A pipeline is default, or a name such as FB-MILLWEB.
    Its first part is the white balance method: BS, CB or FB. Its second is the colour matrices: SILL has one,
    MILL has one for each of several lights, and WEB after either makes them tolerate a wrong white.
    """
    from isp.evaluation.color import evaluate_color

    _run(evaluate_color, **options)


def _run(
    function: Callable[..., Any],
    dataset: Path,
    names: tuple[str, ...],
    settings: dict[str, Any],
    by_camera: bool,
    wilcoxon: bool,
    csv: Path | None,
    plot: Path | None,
    as_json: bool,
    **keywords: Any,
) -> None:
    from isp.datasets.estimates import EstimateTable
    from isp.datasets.labelled import CAMERAS, CHARTS, INDEX

    if plot is not None:
        check_plot(plot, [dataset])
    if csv is not None:
        check_output(csv, Kind.TABLE, [dataset, *(dataset / table for table in (INDEX, CAMERAS, CHARTS))])
    if EstimateTable.is_in(dataset):
        for name in keywords["raw"]:
            warn_unused(f"--{name}", "a table of estimates has no images")
    elif is_given("seed") and not keywords["cross_validate"]:
        warn_unused("--seed", "nothing is fitted without --cross-validate")
    announce_compiling()
    with progress_bar("Scoring") as progress:
        result = function(dataset, names, progress=progress, **settings, **keywords)
    if as_json:
        print_json(result.summary())
        if result.seen:
            say(result.notes[0])
    else:
        show(result.table(by_camera=by_camera, wilcoxon=wilcoxon))
    if csv is not None:
        result.save_csv(csv)
    if plot is not None:
        result.save_plot(plot)
