"""isp export."""

import re
from pathlib import Path
from typing import Any

import click

from isp.base.replacing import check_output_folder
from isp.cli.compiling import announce_compiling
from isp.cli.options import PATH, json_option, output_option, pipeline_options, raw_options
from isp.cli.printing import print_json, say, show


def _parse_crop(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    if text is not None and not re.fullmatch(r"[0-9]{1,9}(, ?[0-9]{1,9}){3}", text):
        raise click.BadParameter(f"{text!r} is not X,Y,WIDTH,HEIGHT, such as 512,256,64,48.")
    return None if text is None else tuple(map(int, text.split(",")))


def _announce(size: int) -> None:
    advice = " A --crop makes them smaller." if size > 1e8 else ""
    say(f"Writing {size / 1e6:,.1f} MB of vectors.{advice}")


@click.command()
@click.argument("source", metavar="INPUT", type=PATH)
@output_option("The folder to write to.")
@click.option(
    "--crop", metavar="X,Y,W,H", callback=_parse_crop, help="Write vectors for this part of the sensor only."
)
@pipeline_options(without=("crop", "resize"))
@raw_options
@json_option
def export(
    source: Path,
    output: Path,
    crop: tuple[int, int, int, int] | None,
    settings: dict[str, Any],
    raw: dict[str, Any],
    as_json: bool,
) -> None:
    """Write each stage's test vectors, and the registers and tables, for --hardware (default: generic)."""
    from isp.pipeline.pipeline import Pipeline
    from isp.raw.reader import read_raw
    from isp.verification import vectors

    check_output_folder(output)
    announce_compiling()
    pipeline = Pipeline(**settings)
    manifest = vectors.export(read_raw(source, **raw), output, pipeline, crop=crop, announce=_announce)
    if as_json:
        print_json(manifest)
    else:
        show(f"Wrote vectors for {len(manifest['stages'])} stages. Start from {output / 'manifest.json'}.")
