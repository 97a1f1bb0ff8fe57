"""``isp measure``"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from isp.base.figures import check_plot
from isp.cli.help import Sectioned
from isp.cli.options import PATH, files_named, json_option, raw_options
from isp.cli.printing import print_json, show, working

if TYPE_CHECKING:
    from isp.measuring.presenting import Measurement

_plot_option = click.option("--plot", type=PATH, metavar="FILE", help="Draw it, as .png, .svg or .pdf.")


@click.group()
def measure() -> None:
    """Measure sharpness, noise or colour in one picture."""


@measure.command()
@click.argument("picture", type=PATH)
@click.option("--linear", is_flag=True, help="The values are linear light, and not sRGB.")
@click.option("--region", metavar="X,Y,W,H", help="The part that holds the edge, in pixels or fractions.")
@_plot_option
@json_option
def edge(picture: Path, linear: bool, region: str | None, plot: Path | None, as_json: bool) -> None:
    """Sharpness (MTF) of a slanted edge, after ISO 12233.

    PICTURE, or its region, shows one straight edge between two even tones, slanted by a few degrees.
    """
    from isp.measuring.edge import measure_edge

    _present(lambda: measure_edge(picture, linear=linear, region=region), [picture], plot, as_json)


@measure.command(cls=Sectioned)
@click.argument("source", metavar="RAW", type=PATH)
@_plot_option
@json_option
@raw_options
def noise(source: Path, plot: Path | None, as_json: bool, raw: dict[str, Any]) -> None:
    """Noise model of a raw frame.

    Any scene will do that has some even areas, both bright and dark.
    """
    from isp.measuring.noise import measure_noise
    from isp.raw.reader import read_raw

    _present(lambda: measure_noise(read_raw(source, **raw)), [source, *files_named(raw)], plot, as_json)


@measure.command()
@click.argument("picture", type=PATH)
@click.option(
    "--corners",
    metavar="X1,Y1,...,X4,Y4",
    help="The chart's corners or corner patches, in pixels or fractions.",
)
@_plot_option
@json_option
def chart(picture: Path, corners: str | None, plot: Path | None, as_json: bool) -> None:
    """Colour error and SNR of a rendered ColorChecker.

    Without --corners, the chart is searched for, which needs camera-isp[chart].
    """
    from isp.measuring.chart import measure_chart

    _present(lambda: measure_chart(picture, corners=corners), [picture], plot, as_json)


def _present(
    work: Callable[[], "Measurement"], inputs: Iterable[Path], plot: Path | None, as_json: bool
) -> None:
    if plot is not None:
        check_plot(plot, inputs)
    with working("Measuring"):
        measurement = work()
    if as_json:
        print_json(measurement.summary())
    else:
        show(measurement.table())
    if plot is not None:
        measurement.save_plot(plot)
