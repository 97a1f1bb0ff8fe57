"""`isp simulate`: a DNG, a sequence or a labelled data set from spectra."""

from pathlib import Path
from typing import Any

import click

from isp.base.file_kinds import Kind
from isp.base.replacing import check_output, check_output_folder
from isp.cli.help import Sectioned, option
from isp.cli.names import PATTERNS, WHITE_PRESETS, one_of
from isp.cli.options import (
    NUMBER,
    PATH,
    is_given,
    json_option,
    output_option,
    parse_size,
    pipeline_options,
    warn_unused,
)
from isp.cli.printing import progress_bar, show
from isp.cli.simulate_sequence import film, sensor_options

_DEFAULT_COUNT = 240


def _list_lights(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        from isp.simulation.spectra import light_names

        show("\n".join(light_names()))
        context.exit()


@click.command(cls=Sectioned)
@output_option("A .dng file, or a folder for a data set. For a sequence, a folder or a plot.")
@click.option("--count", type=int, metavar="N", help=f"Scenes in the data set; default: {_DEFAULT_COUNT}.")
@option(
    "--light",
    names=WHITE_PRESETS,
    metavar="LIGHT",
    help=f"A temperature (3200K), a spectrum's name (FL11), or a preset: {one_of(WHITE_PRESETS)}. "
    "Default: daylight, or a mix in a data set.",
)
@click.option(
    "--size",
    metavar="WxH",
    callback=parse_size,
    help="Pixels; default: 1200x800, or 384x256 in a sequence and 96x64 in a data set.",
)
@option(
    "--pattern",
    names=(*PATTERNS, "RGB"),
    metavar="RGGB",
    help="A DNG's colour filter: a Bayer order, a larger cell, RGB or MONO.",
)
@click.option(
    "--noise",
    type=NUMBER,
    default=1.0,
    metavar="GAIN",
    help="Noise, as ISO / 100, or 0 for none; default: 1.",
)
@click.option("--seed", type=int, default=0, metavar="N", help="Fixes the noise, and a data set's scenes.")
@click.option(
    "--sensitivities",
    type=PATH,
    metavar="CSV",
    help="The sensor's spectral response, in the columns wavelength (nm), r, g, b; default: a Nikon D5100.",
)
@click.option(
    "--list-lights",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_lights,
    help="Print the names that --light takes, and exit.",
)
@click.option(
    "--sequence",
    metavar="LIGHT:STOPS:FRAMES,...",
    help="Film under these lights in turn, while firmware sets the sensor. All groups below need this.",
)
@sensor_options
@pipeline_options("hardware", "wb", "awb", "tuning", "config")
@json_option
def simulate(
    output: Path,
    sequence: str | None,
    loop: dict[str, Any],
    settings: dict[str, Any],
    as_json: bool,
    **options: Any,
) -> None:
    """Photograph a spectral scene with a simulated sensor.

    If OUT ends in .dng, write one capture of a still life. Otherwise write a folder of random scenes,
    labelled with their lights, for `isp calibrate` and `isp evaluate`.

    \b
    isp simulate -o lamp.dng --light FL11
    isp simulate -o scenes --count 300
    isp simulate -o settling.png --sequence daylight:0:20,tungsten:-4:120 --flicker 50
    """
    if sequence is None:
        if unused := [*loop, *settings, *["json"] * as_json]:
            raise click.UsageError(f"--{unused[0].replace('_', '-')} needs --sequence.")
        _photograph(output, **options)
        return
    given = {name: value for name, value in options.items() if value is not None}
    if "light" in given or "count" in given:
        raise click.UsageError("--sequence names its own lights and frames. Leave out --light and --count.")
    film(sequence, output, settings, as_json, given | loop)


def _photograph(output: Path, count: int | None, sensitivities: Path | None, **options: Any) -> None:
    one_capture = output.suffix.lower() == ".dng"
    if one_capture and count is not None:
        raise click.UsageError("--count makes a data set. Give -o a folder.")
    if not one_capture and count is None and output.suffix[1:2].isalpha() and not output.is_dir():
        raise click.UsageError(
            f"{output}: end the name in .dng, or give --count to make it a data set's folder."
        )
    if not one_capture and options["pattern"]:
        raise click.UsageError("--pattern is for a DNG. A data set holds linear RGB images.")
    if one_capture:
        check_output(output, Kind.SIMULATION)
        if is_given("seed") and not options["noise"]:
            warn_unused("--seed", "a capture without noise has nothing random")
    else:
        check_output_folder(output)
    from isp.raw.dng_writer import write_dng
    from isp.simulation import capture
    from isp.simulation.labelled import write_labelled_set
    from isp.simulation.sensitivities import Sensitivities

    sensor = Sensitivities.load(sensitivities)
    given = {name: value for name, value in options.items() if value is not None}
    if one_capture:
        with progress_bar("Simulating") as progress:
            frame = capture.simulate(sensitivities=sensor, progress=progress, **given)
        write_dng(output, frame)
        show(f"{output}: {frame.width}x{frame.height}, {sensor.name}")
    else:
        count = _DEFAULT_COUNT if count is None else count
        with progress_bar("Scenes") as progress:
            write_labelled_set(output, sensor, count, progress=progress, **given)
        show(f"{output}: {count} scenes, {sensor.name}")
