"""isp graph."""

from typing import Any

import click

from isp.cli.help import Sectioned
from isp.cli.options import Spelled, is_given, json_option, pipeline_options, warn_unused
from isp.cli.printing import print_json, show


@click.command(cls=Sectioned)
@pipeline_options(without=("registers",))
@click.option(
    "--format",
    "form",
    type=Spelled(["text", "dot", "mermaid"]),
    default="text",
    help="Text (default), or a diagram for Graphviz or Mermaid.",
)
@json_option
def graph(settings: dict[str, Any], form: str, as_json: bool) -> None:
    """Print the stages that `isp render` would run with these options, and check that they fit together.

    \b
    isp graph --graph full --hardware rkisp1
    isp graph --config mine.toml --format mermaid
    """
    from isp.pipeline.description import describe
    from isp.pipeline.diagrams import FORMATS
    from isp.pipeline.pipeline import Pipeline

    described = describe(Pipeline(**settings))
    if as_json and is_given("form"):
        warn_unused("--format", "--json prints JSON")
    if as_json:
        print_json(described)
    else:
        show(FORMATS[form](described))
