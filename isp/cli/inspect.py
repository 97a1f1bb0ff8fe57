"""`isp inspect`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from isp.cli.options import PATH, json_option, raw_options
from isp.cli.printing import print_json, show

_INDENT = "  "
_LABEL_WIDTH = 24


@click.command()
@click.argument("file", type=PATH)
@click.option("--guess", is_flag=True, help="Work out a dump's size, packing and levels from its pixels.")
@json_option
@raw_options
def inspect(file: Path, guess: bool, as_json: bool, raw: dict[str, Any]) -> None:
    """Show what a raw file, a picture, a tuning or a model holds."""
    from isp import inspection

    facts = inspection.inspect(file, guess=guess, **raw)
    if as_json:
        print_json(facts)
    elif guess:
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
