"""isp evaluate retune, fix and balance"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from isp.cli.compiling import announce_compiling
from isp.cli.help import Sectioned
from isp.cli.options import PATH, batch_options, json_option, pipeline_options, raw_options
from isp.cli.printing import print_json, progress_bar, show

_dataset = click.argument("dataset", type=PATH)
_camera = click.option("--camera", metavar="NAME", help="Score only this camera of a labelled set.")


@click.command(cls=Sectioned)
@_dataset
@_camera
@pipeline_options("graph", "style", "exposure", "tuning", "config", "hardware")
@json_option
@raw_options
@batch_options
def retune(settings: dict[str, Any], **options: Any) -> None:
    """Error of retuning against rendering afresh, beside that of simply scaling the channels.

    DATASET is a raw file, a folder of them, or a folder with index.csv.
    """
    from isp.evaluation.retune import evaluate_retune

    _score_scenes(evaluate_retune, settings=settings, **options)


@click.command(cls=Sectioned)
@_dataset
@_camera
@click.option(
    "--model", type=PATH, metavar="FILE", help="A model from `isp train`; default: the shipped one."
)
@click.option("--cross-validate", is_flag=True, help="Fit to part of the set and score the rest, in turn.")
@json_option
@raw_options
@batch_options
def fix(model: Path | None, cross_validate: bool, **options: Any) -> None:
    """Error of `isp fix`, beside the input's and grey world's.

    DATASET is as for `isp train`. A model's pairs from a set that holds the scored scene are never used.
    """
    from isp.editing.fix_model import FixModel
    from isp.evaluation.fix import evaluate_fix

    if model and cross_validate:
        raise click.UsageError("--cross-validate fits its own models, so leave out --model.")
    _score_scenes(
        evaluate_fix, model=model and FixModel.load(model), cross_validate=cross_validate, **options
    )


@click.command(cls=Sectioned)
@_dataset
@_camera
@json_option
def balance(dataset: Path, camera: str | None, as_json: bool) -> None:
    """Error of multi-colour and white balancing on ColorChecker charts.

    DATASET is a folder with index.csv, cameras.csv and charts.csv.
    """
    from isp.datasets.labelled import LabelledSet
    from isp.evaluation.balance import as_text, evaluate_balance

    result = evaluate_balance(LabelledSet.load(dataset).of_camera(camera))
    if as_json:
        print_json(result)
    else:
        show(as_text(result))


def _score_scenes(
    evaluate: Callable[..., dict[str, Any]],
    dataset: Path,
    camera: str | None,
    raw: dict[str, Any],
    as_json: bool,
    **keywords: Any,
) -> None:
    from isp.editing.scenes import find_scenes
    from isp.evaluation.image_errors import as_text

    scenes = find_scenes(dataset, raw, camera)
    announce_compiling()
    with progress_bar("Scoring") as progress:
        result = evaluate(scenes, progress=progress, **keywords)
    if as_json:
        print_json(result)
    else:
        show(as_text(result))


COMMANDS = (retune, fix, balance)
