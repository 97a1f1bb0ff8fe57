"""`isp demo`: the whole pipeline on a simulated capture."""

import shlex
from pathlib import Path

import click

from isp.cli.compiling import announce_compiling
from isp.cli.options import PATH
from isp.cli.printing import say, show, working


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
def demo(folder: Path) -> None:
    """Simulate a capture, render it and retune it, into DIR. Needs no input and no download.

    Each picture is named by the white that was set: auto.jpg, 3200K.jpg and 8000K.jpg. Open comparison.jpg
    to see them beside the raw capture.
    """
    say("Simulating a still life, then rendering and retuning it.")
    from isp.simulation.demo import run_demo

    announce_compiling()
    with working("Working"):
        result = run_demo(folder)
    width = max(len(str(path)) for path in result.files)
    for path, description in result.files.items():
        show(f"  {path!s:{width}}  {description}")
    show(
        f"Auto white balance found {result.temperature:.0f} K, "
        f"{result.error_degrees:.1f} degrees from the true light."
    )
    show(f"\nOpen {result.comparison}. Then try:")
    for command in (
        ["isp", "retune", result.rendered, "--wb", "cloudy", "-o", folder / "cloudy.jpg"],
        ["isp", "report", result.raw, "-o", folder / "report.html"],
    ):
        show(f"  {shlex.join(map(str, command))}")
