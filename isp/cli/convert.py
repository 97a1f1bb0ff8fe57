"""``isp convert``"""

from pathlib import Path

import click

from isp.cli.options import PATH, Spelled, json_option, output_option
from isp.cli.printing import print_json, show
from isp.tuning.raspberry_pi.document import TARGETS


@click.command()
@click.argument("tuning", type=PATH)
@output_option("The file to write: a Raspberry Pi's if it ends in .json, and ours otherwise.")
@click.option(
    "--target",
    type=Spelled(list(TARGETS)),
    help="The Raspberry Pi's chip: pisp for the Pi 5, vc4 before it; default: as imported, or else vc4.",
)
@json_option
def convert(tuning: Path, output: Path, target: str | None, as_json: bool) -> None:
    """Convert between our tuning files and Raspberry Pi's.

    \b
    isp convert imx477.json -o imx477.tuning
    isp convert camera.tuning --target pisp -o camera.json
    """
    from isp.calibration import converting

    notes = converting.convert(tuning, output, target=target)
    if as_json:
        print_json({"input": tuning, "output": output, "bytes": output.stat().st_size, "notes": notes})
    else:
        show("\n".join([*notes, f"Wrote {output}."]))
