"""isp train"""

from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import click

from isp.base.file_kinds import Kind
from isp.base.replacing import check_output
from isp.cli.compiling import announce_compiling
from isp.cli.help import Sectioned
from isp.cli.options import (
    PATH,
    batch_options,
    files_named,
    is_given,
    json_option,
    output_option,
    raw_options,
    warn_unused,
)
from isp.cli.printing import print_json, progress_bar, show


@click.command(cls=Sectioned)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH)
@output_option("The model file to write.")
@click.option(
    "--pairs",
    type=click.IntRange(min=1),
    default=9,
    metavar="N",
    help="Wrongly balanced renders of each raw scene; default: 9.",
)
@raw_options
@json_option
@batch_options
def train(
    inputs: tuple[Path, ...],
    output: Path,
    pairs: int,
    raw: dict[str, Any],
    as_json: bool,
    executor: Executor | None,
    jobs: int | None,
) -> None:
    """Fit a model for `isp fix --model`.

    An INPUT is a raw file or a folder of them, whose as-shot white balance is taken for right; a labelled set
    with index.csv; or a folder of finished pictures named NAME_input.jpg and NAME_truth.jpg.
    """
    from isp.editing.scenes import FinishedScene, files_of, find_scenes
    from isp.editing.training import train_fix_model

    scenes = [scene for each in inputs for scene in find_scenes(each, raw)]
    check_output(
        output, Kind.MODEL, [*files_named(raw), *(file for each in scenes for file in files_of(each))]
    )
    if all(isinstance(scene, FinishedScene) for scene in scenes):
        for name in [*raw, *["pairs"] * is_given("pairs")]:
            warn_unused(f"--{name}", "the inputs are finished pictures")
    announce_compiling()
    with progress_bar("Scenes") as progress:
        model = train_fix_model(inputs, pairs=pairs, raw=raw, executor=executor, jobs=jobs, progress=progress)
    model.save(output)
    if as_json:
        print_json({"output": output, **model.summary()})
    else:
        show("{output}: {pairs} pairs of {scenes} scenes.".format(output=output, **model.summary()))
