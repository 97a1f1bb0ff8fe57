"""isp train"""

from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import click

from isp.base.files import refuse_overwriting
from isp.cli.compiling import announce_compiling
from isp.cli.options import PATH, batch_options, json_option, output_option, raw_options
from isp.cli.printing import print_json, progress_bar, show


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH)
@output_option("The model file to write.")
@click.option(
    "--pairs", type=click.IntRange(min=1), default=9, metavar="N", help="Renders of a raw scene; default: 9."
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
    from isp.editing.scenes import files_of, find_scenes
    from isp.editing.training import train_fix_model

    refuse_overwriting(
        output, [file for each in inputs for scene in find_scenes(each, raw) for file in files_of(scene)]
    )
    announce_compiling()
    with progress_bar("Scenes") as progress:
        model = train_fix_model(inputs, pairs=pairs, raw=raw, executor=executor, jobs=jobs, progress=progress)
    model.save(output)
    if as_json:
        print_json({"output": output, **model.summary()})
    else:
        show("{output}: {pairs} pairs of {scenes} scenes.".format(output=output, **model.summary()))
