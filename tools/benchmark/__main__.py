"""Measure everything in docs/performance.md, and print it as Markdown. Run it on an idle machine."""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from statistics import fmean
from time import perf_counter

from isp.frame import RawFrame
from isp.raw.dng_writer import write_dng
from stages.threads import core_count
from tools.benchmark import commands, demosaic_quality, mapping, memory, paths, pipelines, release
from tools.benchmark.content import photographic_frame
from tools.benchmark.timing import Row, processor_ticks
from tools.markdown import print_table

_RACES = ("pipeline", "small", "full", "release", "paths", "mapping", "commands", "compiling", "memory")
_TABLES = ("profile", "quality")
_ON_REQUEST = ("awb",)


def _races(frame: RawFrame, dng: Path) -> dict[str, Callable[[], Iterable[Row]]]:
    return {
        "pipeline": partial(pipelines.large, frame, dng, rounds=11),
        "small": partial(pipelines.small, frame, dng.with_name("small.dng"), rounds=41),
        "full": partial(pipelines.full_graph, frame, dng, rounds=3),
        "release": partial(release.rendering, dng, rounds=7),
        "paths": partial(paths.races, frame, rounds=21),
        "mapping": partial(mapping.race, frame, rounds=3),
        "commands": partial(commands.rendering, dng, rounds=7),
        "compiling": partial(commands.compiling, dng),
        "memory": partial(memory.growth, frame),
        "awb": release.cross_validation,
    }


def _print_profile(frame: RawFrame) -> None:
    ms = pipelines.profile(frame, rounds=15)
    stages = ((f"`{stage}`", *(f"{each[stage]:.1f}" for each in ms.values())) for stage in ms["float"])
    print_table(("Stage", "Float, ms", "Fixed, ms"), stages)


def _print_quality(folder: Path) -> None:
    psnr = demosaic_quality.psnr_table(folder)
    methods = (
        (name, *(f"{value:.2f}" for value in (fmean(each.values()), *each.values())))
        for name, each in psnr.items()
    )
    print_table(("PSNR, dB", "Mean", *next(iter(psnr.values()))), methods)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark", description=__doc__)
    parser.add_argument(
        "--only",
        action="extend",
        nargs="+",
        choices=(*_RACES, *_TABLES, *_ON_REQUEST),
        metavar="PART",
        help="run these parts alone: %(choices)s. The last needs NUS-8, and runs only if it is named.",
    )
    parts = parser.parse_args().only or (*_RACES, *_TABLES)
    if "OMP_NUM_THREADS" in os.environ:
        print("OMP_NUM_THREADS is set, which may hold LibRaw back. Unset it for fair figures.")
    start, before, frame = perf_counter(), processor_ticks(), photographic_frame()
    print(f"{frame.width}×{frame.height} pixels, {core_count()} cores")
    with tempfile.TemporaryDirectory() as scratch:
        dng = Path(scratch, "frame.dng")
        write_dng(dng, frame)
        races = _races(frame, dng)
        if chosen := [races[part] for part in parts if part in races]:
            rows = (row for race in chosen for row in race())
            print_table(("Work", "Time", "Against", "Result", "Target"), rows)
        if "profile" in parts:
            _print_profile(frame)
        if "quality" in parts:
            _print_quality(Path(scratch))
    wanted, stolen = (now - then for now, then in zip(processor_ticks(), before, strict=True))
    lost = f" Other virtual machines took {stolen / wanted:.1%} of the cores' time." if stolen else ""
    print(f"\nThat took {perf_counter() - start:.0f} s.{lost}", file=sys.stderr)


if __name__ == "__main__":
    main()
