"""Options that several commands share. Each group reaches its command as one or two arguments."""

import functools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from isp.base.errors import blaming, nearest, warn
from isp.cli.help import Command, Decorator, Heading, option
from isp.cli.names import (
    AWB_METHODS,
    CORRECTIONS,
    ESTIMATORS,
    GRAPHS,
    HARDWARE,
    PACKINGS,
    PATTERNS,
    STYLES,
    WHITE_PRESETS,
    one_of,
)
from stages.spelling import choose, parse_number, parse_numbers

# Readers check paths themselves, so that Python callers get the same messages.
PATH = click.Path(path_type=Path, readable=False)


class Spelled(click.Choice[str]):
    """One of some names, in any ordinary spelling."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        name = choose(value, self.choices)
        if name is None:
            self.fail(f"{value!r} is not a choice. {nearest(value, self.choices)}", param, ctx)
        return name


class Number(click.ParamType[float]):
    """A number in any ordinary spelling, which may end in one of ``units``."""

    name = "number"

    def __init__(self, *units: str) -> None:
        self.units = units

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return parse_number(value, *self.units)
        except ValueError as error:
            self.fail(f"{param.name if param else 'it'} must be one number. {error}", param, ctx)


NUMBER, DUV = Number(), Number("duv")
TINT_HELP = "How much greener (+) or more magenta (-) the light is than a black body, such as 0.003."
AWB_HELP = (
    "The learned methods are default, chroma_filter, bs (best single estimator), cb (class-based) and fb "
    f"(feature-based). The single estimators are {one_of(ESTIMATORS)}, alone or with a correction: "
    f"{one_of(CORRECTIONS)}."
)


def is_given(name: str) -> bool:
    """Whether the user typed the running command's option ``name``, which has a default."""
    return click.get_current_context().get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE


def warn_unused(option: str, reason: str) -> None:
    """Say that an option does nothing here. It is no error, since scripts pass one set to many runs."""
    warn(f"{option} has no effect: {reason}.")


def parse_size(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, int] | None:
    """A click callback that reads WxH as (width, height)."""
    if text is None:
        return None
    match = re.fullmatch(r"\s*([1-9]\d{0,8})\s*[xX×*,]\s*([1-9]\d{0,8})\s*", text)
    if not match:
        raise click.BadParameter(f"{text!r} is not WIDTHxHEIGHT, such as 1920x1080.")
    return int(match[1]), int(match[2])


def _parse_levels(
    _: click.Context, __: click.Parameter, text: str | None
) -> float | tuple[float, ...] | None:
    if text is None:
        return None
    try:
        levels = tuple(parse_numbers(text))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number, or several with commas between.") from None
    return levels[0] if len(levels) == 1 else levels


_RAW: dict[str, dict[str, Any]] = {
    "size": {"metavar": "WxH", "callback": parse_size, "help": "Width and height of a dump, in pixels."},
    "pattern": {"metavar": "RGGB", "names": PATTERNS, "help": f"Colour filter order: {one_of(PATTERNS)}."},
    "bits": {"type": int, "metavar": "N", "help": "Significant bits of a sample, 8 to 24."},
    "packing": {
        "type": Spelled([*PACKINGS, "camera"]),
        "metavar": "NAME",
        "help": f"How a dump stores its samples: {one_of(PACKINGS)}. Or camera, for a headerless file "
        "that LibRaw knows by its length.",
    },
    "stride": {"type": int, "metavar": "N", "help": "Bytes from one row of a dump to the next."},
    "offset": {"type": int, "metavar": "N", "help": "Bytes of header to skip in a dump."},
    "align": {
        "type": Spelled(["low", "high"]),
        "help": "End of each sample at which a dump's bits lie.",
    },
    "frame": {"type": int, "metavar": "N", "help": "One frame of a file that holds several, from 0."},
    "black": {"metavar": "N", "callback": _parse_levels, "help": "Black level, or one for each channel."},
    "white": {"metavar": "N", "callback": _parse_levels, "help": "Level at which the sensor clips."},
    "decompand": {"metavar": "CODE:LINEAR,...", "help": "Knee points of an HDR sensor's curve."},
    "noise": {
        "metavar": "SHOT,READ",
        "help": "The noise to remove, in place of a measured one. 0,0 is none.",
    },
    "sensor": {"type": PATH, "metavar": "FILE", "help": "TOML file that stands for the options above."},
}

_PIPELINE: dict[str, dict[str, Any]] = {
    "wb": {
        "heading": Heading.LIGHT,
        "metavar": "WHITE",
        "names": ("auto", "as-shot", *WHITE_PRESETS),
        "help": "The light to balance for: auto (default), as-shot, a temperature (5500K), a standard light "
        f"(D65), gains (1.9,1,1.6), or one of the presets {one_of(WHITE_PRESETS)}.",
    },
    "tint": {"heading": Heading.LIGHT, "type": DUV, "metavar": "DUV", "help": TINT_HELP},
    "awb": {
        "heading": Heading.LIGHT,
        "metavar": "METHOD",
        "names": AWB_METHODS,
        "help": f"How --wb auto finds the light. {AWB_HELP}",
    },
    "exposure": {
        "heading": Heading.LIGHT,
        "metavar": "EV",
        "names": ("auto",),
        "help": "auto (default), or a fixed gain in stops, such as -0.5.",
    },
    "graph": {
        "heading": Heading.PICTURE,
        "metavar": "NAME",
        "names": GRAPHS,
        "help": "The stages to run: basic (default), or full, which also mends defects and highlights, "
        "removes noise, sharpens and lifts shadows.",
    },
    "style": {
        "heading": Heading.PICTURE,
        "metavar": "NAME",
        "names": STYLES,
        "help": f"The picture's look: {one_of(STYLES)}; default: standard.",
    },
    "crop": {
        "heading": Heading.PICTURE,
        "metavar": "X,Y,W,H",
        "help": "Keep this rectangle of the upright picture, in pixels.",
    },
    "resize": {
        "heading": Heading.PICTURE,
        "metavar": "WxH",
        "help": "Scale to this size, after --crop. A side of 0 keeps the shape.",
    },
    "tuning": {
        "type": PATH,
        "metavar": "FILE",
        "help": "The camera's tuning, from `isp calibrate` or a Raspberry Pi; default: a generic one.",
    },
    "config": {
        "type": PATH,
        "metavar": "FILE",
        "help": "Pipeline configuration in TOML; options win over it.",
    },
    "hardware": {
        "metavar": "NAME|FILE",
        "names": HARDWARE,
        "help": f"Run in integers, with the formats of a hardware file or a preset: {one_of(HARDWARE)}.",
    },
    "registers": {
        "type": PATH,
        "metavar": "FILE",
        "help": "Registers in JSON, as `isp export` writes them. The firmware decides those left out.",
    },
}


def grouped(argument: str, options: dict[str, dict[str, Any]], heading: Heading) -> Decorator:
    """Add ``options``, and pass those that the user gave as one dict named ``argument``."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def collect(*args: Any, **values: Any) -> Any:
            group = {key: values.pop(key) for key in (name.replace("-", "_") for name in options)}
            given = {name: value for name, value in group.items() if value is not None}
            if "awb" in given and not choose(given.get("wb", "auto"), ["auto"]):
                warn_unused("--awb", "--wb states the white")
            return command(*args, **values, **{argument: given})

        for name, settings in reversed(options.items()):
            option(f"--{name}", **({"heading": heading} | settings))(collect)
        return collect

    return decorate


def raw_options(command: Command) -> Command:
    """Add the options that describe a dump; the command gets ``raw``, keywords for `read_raw`."""

    @functools.wraps(command)
    def check(*args: Any, raw: dict[str, Any], **values: Any) -> Any:
        if raw:
            from isp.raw.description import check_description

            # The fault is in the options, but with one input it is that file which they misdescribe.
            inputs = click.get_current_context().params.get("inputs", ())
            is_one_file = len(inputs) == 1 and inputs[0].is_file() and "sensor" not in raw
            with blaming(inputs[0] if is_one_file else None):
                check_description(raw)
        return command(*args, raw=raw, **values)

    return grouped("raw", _RAW, Heading.RAW)(check)


def pipeline_options(*names: str, without: tuple[str, ...] = ()) -> Decorator:
    """Add the named pipeline options, or all; the command gets ``settings``, keywords for `Pipeline`."""
    chosen = {name: _PIPELINE[name] for name in names or _PIPELINE if name not in without}
    return grouped("settings", chosen, Heading.PIPELINE)


def batch_options(command: Command) -> Command:
    """Add --jobs and --scheduler; the command gets ``executor`` and ``jobs``, as `run_batch` takes them."""

    @option(
        "-j",
        "--jobs",
        heading=Heading.BATCH,
        type=click.IntRange(min=1),
        metavar="N",
        help="Worker processes; default: one for each core.",
    )
    @option(
        "--scheduler",
        heading=Heading.BATCH,
        metavar="ADDRESS",
        help="Run on a dask cluster. Needs camera-isp[dask].",
    )
    @functools.wraps(command)
    def connect(*args: Any, scheduler: str | None, **values: Any) -> Any:
        if scheduler is None:
            return command(*args, executor=None, **values)
        from isp.base.jobs.cluster import cluster_executor

        if values["jobs"]:
            warn_unused("--jobs", "the cluster's workers do the work")
        with cluster_executor(scheduler) as executor:
            return command(*args, executor=executor, **values)

    return connect


def files_named(*groups: Mapping[str, Any]) -> list[Path]:
    """The files that option groups such as ``settings`` and ``raw`` may name."""
    keys = ("sensor", "tuning", "config", "hardware", "registers")
    return [Path(group[key]) for group in groups for key in keys if group.get(key)]


def output_option(description: str) -> Decorator:
    """Add the required -o; the command gets ``output``, a Path."""
    return click.option("-o", "--output", type=PATH, required=True, metavar="OUT", help=description)


json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON, and nothing else, as the result."
)
strip_option = option(
    "--strip-metadata",
    heading=Heading.OUTPUT,
    is_flag=True,
    help="Leave out EXIF, GPS, XMP and the like; keep the orientation.",
)
quality_option = option(
    "--quality",
    heading=Heading.OUTPUT,
    type=click.IntRange(1, 100),
    default=95,
    metavar="N",
    help="JPEG quality, 1 to 100; default: 95.",
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    metavar="N",
    help="The same seed gives the same result.",
)
