"""isp balance"""

from functools import partial
from pathlib import Path
from typing import Any

import click

from isp.base.listing import PICTURE_SUFFIXES
from isp.cli.batches import FileBatch, file_batch_options
from isp.cli.compiling import announce_compiling
from isp.cli.help import Sectioned, option
from isp.cli.names import BALANCING_METHODS
from isp.cli.options import quality_option, strip_option


@click.command(cls=Sectioned)
@click.option(
    "-t",
    "--target",
    "targets",
    metavar="FROM[=TO]",
    multiple=True,
    required=True,
    help="A place or colour, and the colour that it should have; without =TO, grey. Repeatable.",
)
@option(
    "--method",
    names=BALANCING_METHODS,
    metavar="NAME",
    help="For one target: bradford (default), von_kries or xyz_scaling. For three or more: multi_color.",
)
@quality_option
@strip_option
@file_batch_options
def balance(
    batch: FileBatch, targets: tuple[str, ...], method: str | None, quality: int, strip_metadata: bool
) -> None:
    """Correct a picture so that chosen places take the colours that they should have.

    One target or three are met exactly, and more as nearly as possible.

    A place is X,Y or X,Y,W,H from the upright picture's top left, in pixels or in fractions of its size. A
    colour is #RRGGBB, R,G,B from 0 to 255, linear:R,G,B, xyz:X,Y,Z, or a ColorChecker patch, such as
    chart:15 or chart:red.

    \b
    isp balance photo.png -t 410,320,20,20 -o out.png
    isp balance photo.png -t 410,320=chart:19 -t 250,240=chart:red -t 170,240=70,148,73 -o out.png
    """
    from isp.editing.balancing import check_targets

    job = partial(_balance_file, targets, check_targets(targets, method), quality, strip_metadata)
    plan = batch.plan(PICTURE_SUFFIXES, keep_format=True)
    announce_compiling()
    batch.run(job, plan)


def _balance_file(
    targets: tuple[str, ...], method: str, quality: int, strip_metadata: bool, source: Path, target: Path
) -> dict[str, Any]:
    from isp.editing import balancing

    picture = balancing.balance(source, targets, method)
    picture.save(target, quality=quality, strip_metadata=strip_metadata)
    return {**picture.summary(), "method": method}
