"""isp fix"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from isp.base.listing import PICTURE_SUFFIXES
from isp.cli.batches import FileBatch, file_batch_options
from isp.cli.compiling import announce_compiling
from isp.cli.help import Sectioned
from isp.cli.options import PATH, quality_option, strip_option

if TYPE_CHECKING:
    from isp.editing.fix_model import FixModel


@click.command(cls=Sectioned)
@click.option(
    "--model", type=PATH, metavar="FILE", help="A model from `isp train`; default: the shipped one."
)
@quality_option
@strip_option
@file_batch_options
def fix(batch: FileBatch, model: Path | None, quality: int, strip_metadata: bool) -> None:
    """Remove the colour cast of any JPEG, PNG or TIFF picture. The result is in sRGB.

    For a JPEG that `isp render` wrote, `isp retune` is more exact.

    \b
    isp fix photo.jpg -o fixed.jpg
    """
    from isp.editing.fix_model import FixModel

    plan = batch.plan(PICTURE_SUFFIXES, keep_format=True, also_read=[model])
    announce_compiling()
    batch.run(partial(_fix_file, FixModel.load(model) if model else None, quality, strip_metadata), plan)


def _fix_file(
    model: "FixModel | None", quality: int, strip_metadata: bool, source: Path, target: Path
) -> dict[str, Any]:
    from isp.editing import fixing

    picture = fixing.fix(source, model)
    picture.save(target, quality=quality, strip_metadata=strip_metadata)
    return picture.summary()
