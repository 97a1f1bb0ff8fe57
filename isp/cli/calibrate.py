"""``isp calibrate``"""

from pathlib import Path
from typing import Any

import click

from isp.base.file_kinds import Kind
from isp.base.replacing import check_output
from isp.cli.compiling import announce_compiling
from isp.cli.help import Heading, Sectioned, option
from isp.cli.options import (
    PATH,
    batch_options,
    files_named,
    json_option,
    output_option,
    raw_options,
    seed_option,
)
from isp.cli.printing import print_json, progress_bar, show

_MOST_SHOTS_LISTED = 24


def _parse_corners(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> list[list[float]]:
    try:
        return [[float(part) for part in text.replace(",", " ").split()] for text in texts]
    except ValueError:
        raise click.BadParameter("give eight numbers: x1,y1,x2,y2,x3,y3,x4,y4.") from None


@click.command(cls=Sectioned)
@click.argument("inputs", nargs=-1, type=PATH, metavar="DATASET|SHOT...|SENSITIVITIES")
@output_option("The tuning file to write.")
@click.option("--camera", metavar="NAME", help="Pick one of a set's cameras, or name an unnamed one.")
@click.option("--generic", is_flag=True, help="Fit to all cameras, for use on unseen ones.")
@option(
    "--corners",
    heading=Heading.CHART,
    multiple=True,
    callback=_parse_corners,
    metavar="X1,Y1,...,X4,Y4",
    help="The chart's corners or corner patches, in pixels or fractions; once, or once for each shot.",
)
@option(
    "--temperature",
    "temperatures",
    heading=Heading.CHART,
    multiple=True,
    metavar="KELVIN",
    help="The light of each shot, if known.",
)
@click.option(
    "--no-chart", is_flag=True, help="Learn black, noise and whites from a few dozen ordinary frames."
)
@option(
    "--flat-field",
    heading=Heading.SENSOR,
    type=PATH,
    multiple=True,
    metavar="SHOT",
    help="Measure lens shading from a uniform field; repeat it, or name a folder, for several lights.",
)
@option(
    "--dark",
    heading=Heading.SENSOR,
    type=PATH,
    multiple=True,
    metavar="SHOT",
    help="Measure black level and defects with the lens covered; may be repeated, or name a folder.",
)
@option(
    "--gain",
    "gains",
    heading=Heading.SENSOR,
    multiple=True,
    metavar="FACTOR",
    help="The analogue gain, once or for each frame, for the noise model; default: ISO / 100, or else 1.",
)
@click.option(
    "--tuning", type=PATH, metavar="FILE", help="The tuning to start from; default: the shipped one."
)
@click.option("--config", type=PATH, metavar="FILE", help="Fit for the [awb] table of this configuration.")
@click.option(
    "--cross-validate/--no-cross-validate", default=True, help="Measure the accuracy; default: yes."
)
@seed_option
@json_option
@raw_options
@batch_options
def calibrate(inputs: tuple[Path, ...], output: Path, as_json: bool, **keywords: Any) -> None:
    """Fit a tuning file, which adapts white balance and colour to one camera, and print its accuracy.

    The input is a folder with index.csv, some shots of a ColorChecker, ordinary frames with --no-chart, or a
    CSV file of spectral sensitivities with the columns wavelength, r, g and b. Without --corners, the chart
    is searched for, which needs camera-isp[chart].

    \b
    isp calibrate daylight.dng tungsten.dng -o camera.tuning
    isp calibrate frames/ --no-chart -o camera.tuning
    """
    from isp.calibration import calibration
    from isp.tuning.summary import summarize_tuning

    check_output(
        output,
        Kind.TUNING,
        [*inputs, *keywords["flat_field"], *keywords["dark"], *files_named(keywords, keywords["raw"])],
    )
    announce_compiling()
    with progress_bar("Calibrating") as progress:
        result = calibration.calibrate(inputs, progress=progress, **keywords)
    result.save(output)
    size, shots = output.stat().st_size, result.shots()
    if as_json:
        scores = {"awb": result.awb, "color": result.color}
        summaries = {name: score and score.summary() for name, score in scores.items()}
        facts = {"output": output, "bytes": size, "tuning": summarize_tuning(output), "shots": shots}
        print_json({**facts, **summaries, "notes": result.notes})
        return
    for shot in shots[:_MOST_SHOTS_LISTED]:
        gains = ",".join(f"{gain:.3f}" for gain in shot["gains"])
        show(f"{shot['file']}: gains {gains}, about {shot['temperature']:.0f} K")
    for score in filter(None, (result.awb, result.color)):
        show(f"Cross-validated: {score.table()}\n")
    for note in result.notes:
        show(note)
    show(f"Wrote {output} ({size / 1000:.1f} kB). Use it with --tuning.")
    if output.suffix.lower() == ".json":
        show("It is in our own format, whatever its name. `isp convert` writes a Raspberry Pi's.")
