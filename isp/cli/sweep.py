"""isp sweep."""

from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import click

from isp.base.figures import check_plot
from isp.base.file_kinds import Kind
from isp.base.replacing import check_output
from isp.cli.compiling import announce_compiling
from isp.cli.help import Sectioned
from isp.cli.options import (
    NUMBER,
    PATH,
    batch_options,
    files_named,
    json_option,
    pipeline_options,
    raw_options,
)
from isp.cli.printing import print_json, progress_bar, show

_COLUMNS = "{:<27}{:>7}{:>9}{:>9}{:>13}{:>11}{:>12}"
_HEADING = _COLUMNS.format("format", "value", "ΔE2000", "white °", "table bytes", "line bits", "multiplies")


@click.command(cls=Sectioned)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH)
@click.option(
    "--budget", type=NUMBER, metavar="DELTA_E", help="Find the narrowest formats within this mean ΔE2000."
)
@click.option("-o", "--output", type=PATH, metavar="FILE", help="Write those formats as a hardware file.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw error against word length: .png, .svg or .pdf.")
@pipeline_options(without=("registers",))
@raw_options
@json_option
@batch_options
def sweep(
    inputs: tuple[Path, ...],
    budget: float | None,
    output: Path | None,
    plot: Path | None,
    settings: dict[str, Any],
    raw: dict[str, Any],
    as_json: bool,
    executor: Executor | None,
    jobs: int | None,
) -> None:
    """Measure error and cost as each format of --hardware (default: generic) loses bits.

    INPUT is a raw file or a folder of them. The error is the colour difference from floating point, in
    ΔE2000, where 1 is just visible.

    \b
    isp sweep photo.dng --hardware rkisp1 --plot sweep.png
    isp sweep card/ --budget 0.5 -o narrow.toml
    """
    from isp.base.listing import expand_inputs
    from isp.batch.rendering import input_suffixes
    from isp.pipeline.pipeline import Pipeline
    from isp.verification import sweeping

    if output and budget is None:
        raise click.UsageError(
            "-o writes the formats that --budget finds. Give a budget too, such as --budget 0.5."
        )
    files = [file.absolute() for file in expand_inputs(inputs, input_suffixes(raw))]
    read = [*files, *files_named(raw, settings)]
    if output:
        check_output(output, Kind.HARDWARE, read)
    if plot:
        check_plot(plot, read)

    announce_compiling()
    with progress_bar("Frames") as progress:
        result = sweeping.sweep(
            files,
            Pipeline(**settings),
            budget=budget,
            raw=raw,
            executor=executor,
            jobs=jobs,
            progress=progress,
        )
    if output and result.hardware:
        result.hardware.save(output)
    if plot:
        result.plot(plot)
    if as_json:
        print_json({"start": result.start, "rows": result.rows, "narrowest": result.narrowest})
        return
    show(
        "\n".join(
            [_HEADING, *(_line(row["format"], row) for row in result.rows), _line("as given", result.start)]
        )
    )
    if result.narrowest:
        show(_line("narrowest", result.narrowest))
        show("\n".join(f"  {name:<25}{value:>7}" for name, value in result.narrowest["formats"].items()))
        if unexercised := result.narrowest["unexercised"]:
            show(f"Left as given, since these frames and settings do not exercise: {', '.join(unexercised)}")


def _line(label: str, row: Mapping[str, Any]) -> str:
    errors = (f"{row[key]:.3f}" for key in ("delta_e", "illuminant_degrees"))
    costs = (row[key] for key in ("table_bytes", "line_buffer_bits", "multiplies"))
    return _COLUMNS.format(label, row.get("value", ""), *errors, *costs)
