"""Options under headings in help, and their usual values in completion."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from inspect import cleandoc
from typing import Any

import click
from click.shell_completion import CompletionItem

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

# Stands for a hyphen while lines are wrapped, so that no name or option is split.
_FIRM_HYPHEN = "\N{NON-BREAKING HYPHEN}"


class Heading(StrEnum):
    """In the order in which help shows them."""

    OWN = "Options"
    OUTPUT = "Output"
    CHART = "Chart shots"
    SENSOR = "Sensor measurements"
    SECOND_LIGHT = "A second light"
    LOOP = "The sensor in a sequence"
    LIGHT = "White balance and exposure"
    PICTURE = "Picture"
    PIPELINE = "Camera and hardware"
    VIDEO = "Sequences and video"
    BATCH = "Many files"
    RAW = "Raw input (needed for a headerless dump; overrides a camera file's values)"


class _Option(click.Option):
    def __init__(self, *args: Any, heading: Heading, names: Sequence[str], **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.heading, self.names = heading, names

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        if found := [name for name in self.names if name.lower().startswith(incomplete.lower())]:
            return [CompletionItem(name) for name in found]
        if self.metavar == "NAME|FILE":
            return [CompletionItem(incomplete, type="file")]
        return super().shell_complete(ctx, incomplete)


def option(
    *spellings: str, heading: Heading = Heading.OWN, names: Sequence[str] = (), **settings: Any
) -> Decorator:
    """A click option with a heading. ``names`` are offered in completion, and do not limit what it takes."""
    return click.option(*spellings, cls=_Option, heading=heading, names=names, **settings)


class Sectioned(click.Command):
    """A command whose help groups its options."""

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(cleandoc(self.help or "").replace("-", _FIRM_HYPHEN))

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[Heading, list[tuple[str, str]]] = {heading: [] for heading in Heading}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                heading = param.heading if isinstance(param, _Option) else Heading.OWN
                sections[heading].append((record[0], record[1].replace("-", _FIRM_HYPHEN)))
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)

    def get_help(self, ctx: click.Context) -> str:
        return super().get_help(ctx).replace(_FIRM_HYPHEN, "-")
