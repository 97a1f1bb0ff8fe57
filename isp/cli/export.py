"""isp export."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from isp.base.replacing import check_output_folder
from isp.cli.compiling import announce_compiling
from isp.cli.help import Sectioned, option
from isp.cli.names import STIMULI, one_of
from isp.cli.options import (
    PATH,
    is_given,
    json_option,
    output_option,
    pipeline_options,
    raw_options,
    warn_unused,
)
from isp.cli.printing import print_json, progress_bar, say, show, working
from stages.spelling import choose

if TYPE_CHECKING:
    from isp.frame import RawFrame

_OF_A_STIMULUS = ("size", "pattern", "bits", "black")


def _parse_crop(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    if text is not None and not re.fullmatch(r"[0-9]{1,9}(, ?[0-9]{1,9}){3}", text):
        raise click.BadParameter(f"{text!r} is not X,Y,WIDTH,HEIGHT, such as 512,256,64,48.")
    return None if text is None else tuple(map(int, text.split(",")))


def _announce(size: int) -> None:
    advice = " A --crop makes them smaller." if size > 1e8 else ""
    say(f"Writing {size / 1e6:,.1f} MB of vectors.{advice}")


class _Frames:
    """Files' frames, which are counted at once and read one at a time."""

    def __init__(
        self, sources: Sequence[Path], raw: dict[str, Any], progress: Callable[[int, int], None]
    ) -> None:
        from isp.base.listing import expand_inputs
        from isp.batch.rendering import input_suffixes
        from isp.raw.frame_count import count_frames

        self._progress = progress
        self._reads: list[tuple[Path, dict[str, Any]]] = []
        for path in expand_inputs(list(sources), input_suffixes(raw)):
            count = count_frames(path, **raw)
            self._reads += [(path, raw | {"frame": index} if count > 1 else raw) for index in range(count)]

    def __len__(self) -> int:
        return len(self._reads)

    def __iter__(self) -> Iterator["RawFrame"]:
        from isp.raw.reader import read_raw

        for done, (path, raw) in enumerate(self._reads):
            self._progress(done, len(self))
            yield read_raw(path, **raw)


def _stimuli(names: Sequence[str], seed: int, raw: dict[str, Any]) -> list["RawFrame"]:
    from isp.verification.stimuli import stimulus

    if unused := [key for key in raw if key not in _OF_A_STIMULUS]:
        raise click.UsageError(f"--{unused[0]} describes a file, and a stimulus has none. Leave it out.")
    return [stimulus(name, seed=seed + index, **raw) for index, name in enumerate(names)]


@click.command(cls=Sectioned)
@click.argument("sources", metavar="[INPUT]...", type=PATH, nargs=-1)
@output_option("The folder to write to.")
@click.option(
    "--crop", metavar="X,Y,W,H", callback=_parse_crop, help="Write vectors for this part of the sensor only."
)
@click.option("--keep-shading", is_flag=True, help="Shade a crop as that part of the frame is shaded.")
@click.option(
    "--sequence", is_flag=True, help="Run the inputs as consecutive frames, with a folder for each."
)
@option(
    "--stimulus",
    "stimuli",
    names=STIMULI,
    metavar="NAME,...",
    multiple=True,
    help=f"Built-in test frames in place of INPUT: {one_of(STIMULI)}.",
)
@click.option("--firmware", is_flag=True, help="Add the control path as a C library, in the folder firmware.")
@click.option("--seed", type=int, default=0, metavar="N", help="Fixes the random stimulus; default: 0.")
@pipeline_options(without=("crop", "resize"))
@raw_options
@json_option
def export(
    sources: tuple[Path, ...],
    output: Path,
    sequence: bool,
    stimuli: tuple[str, ...],
    seed: int,
    settings: dict[str, Any],
    raw: dict[str, Any],
    as_json: bool,
    **options: Any,
) -> None:
    """Write each stage's test vectors, and the registers and tables, for --hardware (default: generic).

    A test vector is the exact output of a stage, against which `isp compare` checks a hardware design.

    \b
    isp export photo.dng --hardware rkisp1 --crop 512,256,64,48 -o vectors
    isp export frames/ --sequence -o vectors
    isp export --stimulus impulses --size 32x24 --bits 10 --wb 5000K -o vectors
    """
    from isp.pipeline.pipeline import Pipeline
    from isp.raw.reader import read_raw
    from isp.verification import vectors

    names = [name for each in stimuli for name in each.split(",")]
    if bool(sources) == bool(names):
        raise click.UsageError("Give either INPUT or --stimulus.")
    if len(sources or names) > 1 and not sequence:
        raise click.UsageError("Several frames need --sequence.")
    if is_given("seed") and not choose("random", names):
        warn_unused("--seed", "no stimulus is random")
    if options["keep_shading"] and not options["crop"]:
        warn_unused("--keep-shading", "there is no --crop")
    check_output_folder(output)
    announce_compiling()
    pipeline = Pipeline(**settings)
    write = partial(vectors.export, folder=output, pipeline=pipeline, announce=_announce, **options)
    if sequence and sources:
        with progress_bar("Frames") as progress:
            manifest = write(frame=_Frames(sources, raw, progress))
    else:
        frames = _stimuli(names, seed, raw) if names else [read_raw(sources[0], **raw)]
        with working("Exporting"):
            manifest = write(frame=frames if sequence else frames[0])
    if as_json:
        print_json(manifest)
    else:
        parts = "frames" if sequence else "stages"
        show(f"Wrote vectors for {len(manifest[parts])} {parts}. Start from {output / 'manifest.json'}.")
        if options["firmware"]:
            show(f"Run make in {output / 'firmware'} to build the firmware.")
