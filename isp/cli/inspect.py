"""`isp inspect`."""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from isp.base.errors import IspError
from isp.base.failures import explain
from isp.cli.batches import EXIT_PARTLY_FAILED
from isp.cli.help import Sectioned
from isp.cli.options import PATH, json_option, raw_options
from isp.cli.printing import print_json, say, show, warnings_about

_INDENT = "  "
_LABEL_WIDTH = 24


@click.command(cls=Sectioned)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@click.option("--guess", is_flag=True, help="Work out a dump's size, packing and levels from its pixels.")
@json_option
@raw_options
def inspect(files: tuple[Path, ...], guess: bool, as_json: bool, raw: dict[str, Any]) -> None:
    """Show what raw files, pictures, tunings or models hold. With --json, each file gets one line.

    \b
    isp inspect photo.dng photo.jpg
    isp inspect dump.raw --guess
    """
    from isp import inspection

    if len(files) == 1:
        _print(inspection.inspect(files[0], guess=guess, **raw), as_json)
        return
    shown = 0
    for file in files:
        try:
            with warnings_about(file):
                facts = inspection.inspect(file, guess=guess, **raw)
        except (IspError, OSError) as error:
            if as_json:
                print_json({"input": file, "error": explain(error)})
            say(f"error: {explain(error)}")
            continue
        if shown and not as_json:
            show("")
        _print(facts, as_json)
        shown += 1
    if shown < len(files):
        sys.exit(EXIT_PARTLY_FAILED)


def _print(facts: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(facts)
    elif "guesses" in facts:
        show("\n".join(_guess_lines(facts)))
    else:
        show("\n".join([facts.pop("input"), *_lines(facts, _INDENT)]))


def _guess_lines(facts: Mapping[str, Any]) -> Iterator[str]:
    best, *others = facts["guesses"]
    yield facts["input"]
    yield from _lines({name: value for name, value in best.items() if name != "options"}, _INDENT)
    yield from _lines({"confidence": facts["confidence"], "doubts": facts["doubts"]}, _INDENT)
    if others:
        yield from _lines({"less_likely": [each["options"] for each in others]}, _INDENT)
    yield f"Use: {best['options']}"


def _lines(facts: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in facts.items():
        label = indent + key.replace("_", " ")
        first = value[0] if isinstance(value, list) and value else value
        if first and isinstance(first, Mapping):
            yield label
            for group in value if isinstance(value, list) else [value]:
                yield from _lines(group, indent + _INDENT)
            continue
        is_column = value and isinstance(value, list) and isinstance(first, list | str)
        for row in value if is_column else [value]:
            text = (
                " ".join(f"{each:7.4f}" for each in row)
                if is_column and isinstance(row, list)
                else _text(row)
            )
            yield f"{label:{_LABEL_WIDTH}} {text}"
            label = ""


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    if isinstance(value, list) and value:
        return ", ".join(map(_text, value))
    return " ".join(str(value).split()) if value or value == 0 else "none"
