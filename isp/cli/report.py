"""`isp report`."""

from pathlib import Path
from typing import Any

import click

from isp.base.file_kinds import Kind
from isp.base.replacing import check_output
from isp.cli.compiling import announce_compiling
from isp.cli.help import Sectioned, option
from isp.cli.names import HARDWARE, one_of
from isp.cli.options import PATH, output_option, pipeline_options, raw_options
from isp.cli.printing import show, warnings_about, working


@click.command(cls=Sectioned)
@click.argument("source", metavar="INPUT", type=PATH)
@output_option("The .html file to write.")
@option(
    "--compare",
    names=(*HARDWARE, "float", "none"),
    metavar="NAME|FILE",
    help=f"What to compare with: a hardware file, a preset ({one_of(HARDWARE)}), float or none. "
    "Default: rkisp1, or float under --hardware.",
)
@click.option(
    "--compare-config", type=PATH, metavar="FILE", help="Compare with this whole configuration instead."
)
@pipeline_options()
@raw_options
def report(
    source: Path,
    output: Path,
    compare: str | None,
    compare_config: Path | None,
    settings: dict[str, Any],
    raw: dict[str, Any],
) -> None:
    """Write one offline HTML page that shows what each stage did to a raw file.

    \b
    isp report photo.dng -o photo.html
    isp report photo.dng --graph full --hardware rkisp1 -o photo.html
    """
    from isp.pipeline.pipeline import Pipeline
    from isp.reporting import page

    if compare and compare_config:
        raise click.UsageError("Give either --compare or --compare-config.")
    check_output(output, Kind.REPORT, [source])
    announce_compiling()
    other = Pipeline(config=compare_config) if compare_config else compare
    pipeline = Pipeline(**settings)
    with warnings_about(source), working("Reporting"):
        page.report(source, output, pipeline, compare=other, **raw)
    show(f"{source} -> {output}")
