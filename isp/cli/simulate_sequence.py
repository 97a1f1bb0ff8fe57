"""`isp simulate --sequence`: a camera that follows changing light."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from isp.base.errors import IspError
from isp.base.file_kinds import Kind
from isp.base.replacing import check_output, check_output_folder
from isp.cli.compiling import announce_compiling
from isp.cli.help import Heading
from isp.cli.options import Number, grouped
from isp.cli.printing import print_json, progress_bar, show

if TYPE_CHECKING:
    from isp.frame import RawFrame

_PLOT = "settling.png"
_AT_A_LIMIT = {
    "least": "reaches its limit, the shortest shutter, while too bright at {brightness:.2f}",
    "most": "reaches its limit, the longest shutter and the most gain, while too dark at {brightness:.2g}",
}
_UNSETTLED_STOPS = 0.25

sensor_options = grouped(
    "loop",
    {
        "delay": {
            "type": int,
            "metavar": "N",
            "help": "Frames until the sensor shows a setting; default: 2.",
        },
        "flicker": {
            "type": Number("hz"),
            "metavar": "50|60",
            "help": "Mains frequency in Hz, whose flicker the shutter should avoid.",
        },
        "max-shutter": {"type": Number("ms"), "metavar": "MS", "help": "The longest shutter; default: 33."},
        "max-gain": {"type": Number("x"), "metavar": "GAIN", "help": "The most analogue gain; default: 16."},
    },
    Heading.LOOP,
)


def film(lights: str, output: Path, settings: dict[str, Any], as_json: bool, options: dict[str, Any]) -> None:
    """Write the plot to ``output``; or, if that is a folder, the plot and every raw frame."""
    from isp.pipeline.pipeline import Pipeline
    from isp.raw.dng_writer import write_dng
    from isp.simulation.lighting import spells_of
    from isp.simulation.sequence import simulate_sequence

    count, is_plot = (
        sum(each.frames for each in spells_of(lights)),
        output.suffix.lower() in Kind.PLOT.suffixes,
    )
    names = [] if is_plot else _frame_names(output, count)
    check_output(plot := output if is_plot else output / _PLOT, Kind.PLOT)
    announce_compiling()
    pipeline, indices = Pipeline(**settings, temperatures=()), iter(range(count))
    with progress_bar("Frames") as progress:

        def keep(frame: "RawFrame", _: object) -> None:
            index = next(indices)
            if names:
                write_dng(names[index], frame)
            progress(index + 1, count)

        result = simulate_sequence(lights, pipeline, each=keep, **options)
    result.plot(plot)
    if as_json:
        print_json({"plot": plot, "steps": result.steps, "rows": result.rows})
        return
    for step in result.steps:
        show(_told(step))
    show(f"Wrote {plot}{f' and {count} frames' if names else ''}.")


def _told(step: dict[str, Any]) -> str:
    if step["limit"]:
        exposure = _AT_A_LIMIT[step["limit"]]
    elif abs(step["wanted_stops"]) > _UNSETTLED_STOPS:
        exposure = "has not settled by the last frame, where it is {brightness:.2f}"
    else:
        exposure = "settles at {brightness:.2f} after {settled_after} frames"
    light, white = "Frame {frame}, {light} at {stops:+g} stops", "the white ends {white_error:.1f}° off"
    return f"{light}: exposure {exposure}, and {white}.".format_map(step)


def _frame_names(folder: Path, count: int) -> list[Path]:
    if folder.suffix[1:2].isalpha() and not folder.is_dir():
        raise click.UsageError(f"{folder}: a sequence needs a folder, or a plot's name: .png, .svg or .pdf.")
    check_output_folder(folder)
    names = [folder / f"frame-{index:04}.dng" for index in range(count)]
    earlier = set(folder.glob("frame-*.dng"))
    if left := earlier.difference(names):
        raise IspError(f"{min(left)}: would pass for a frame of this sequence. Choose another folder.")
    for name in earlier:
        check_output(name, Kind.SIMULATION)
    return names
