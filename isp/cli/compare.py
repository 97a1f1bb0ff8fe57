"""isp compare."""

from pathlib import Path

import click

from isp.base.file_kinds import Kind
from isp.base.replacing import check_output
from isp.cli.options import PATH, json_option
from isp.cli.printing import print_json, show

_EXIT_DIFFERENT = 1


@click.command()
@click.argument("export", type=PATH)
@click.argument("dump", type=PATH)
@click.option(
    "--stage",
    default="output",
    metavar="NAME",
    help="The stage whose output was dumped, or another vector, such as statistics; default: output.",
)
@click.option("--frame", type=int, metavar="N", help="The one frame of a sequence that was dumped, from 0.")
@click.option(
    "--format", metavar="FORMAT", help="hex, u8, u16le, u16be, u32le or u32be; default: told from the file."
)
@click.option("--map", "map_file", type=PATH, metavar="FILE.png", help="Also draw the wrong pixels.")
@json_option
def compare(
    export: Path,
    dump: Path,
    stage: str,
    frame: int | None,
    format: str | None,
    map_file: Path | None,
    as_json: bool,
) -> None:
    """Check a design's DUMP, in hex or binary, against the folder that `isp export` wrote.

    The exit code is 0 if all samples are equal, and 1 if they are not.

    \b
    isp compare vectors rtl.hex --stage demosaic
    """
    from isp.verification import checking, error_map

    if map_file:
        error_map.check_map_name(map_file)
        check_output(map_file, Kind.PICTURE, [dump])
    result = checking.compare(export, dump, stage, frame=frame, format=format)
    if map_file:
        result.save_map(map_file)
    if as_json:
        print_json(result.summary())
    else:
        show(str(result))
    if not result.equal:
        click.get_current_context().exit(_EXIT_DIFFERENT)
