"""Measure everything in docs/performance.md, and print it as Markdown. Run it on an idle machine."""

import argparse
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean

from isp.raw.dng_writer import write_dng
from stages.threads import core_count
from tools.benchmark import commands, demosaic_quality, in_process, memory, vectorization
from tools.benchmark.content import photographic_frame

_PARTS = ("pipeline", "paths", "mapping", "commands", "memory", "profile", "quality", "vectors")


def print_table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n| {' | '.join(heading)} |\n|{'---|' * len(heading)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark", description=__doc__)
    parser.add_argument(
        "--only", action="append", choices=_PARTS, help="run this part alone; may be repeated"
    )
    parts = parser.parse_args().only or _PARTS
    frame = photographic_frame()
    print(f"{frame.width}×{frame.height} pixels, {core_count()} cores")
    with tempfile.TemporaryDirectory() as scratch:
        dng = Path(scratch, "frame.dng")
        write_dng(dng, frame)
        races = {
            "pipeline": in_process.whole_pipeline(frame, dng, rounds=35),
            "paths": in_process.paths(frame, rounds=31),
            "mapping": in_process.mapping_apply(frame, rounds=3),
            "commands": commands.commands(dng, rounds=9),
            "memory": memory.growth(frame),
        }
        rows = (row for part in parts for row in races.get(part, ()))
        print_table(("Work", "Time", "Against", "Result", "Target"), rows)
        if "profile" in parts:
            ms = in_process.profile(frame, rounds=21)
            stages = (
                (f"`{stage}`", *(f"{each[stage]:.1f}" for each in ms.values())) for stage in ms["float"]
            )
            print_table(("Stage", "Float, ms", "Fixed, ms"), stages)
        if "quality" in parts:
            psnr = demosaic_quality.psnr_table(Path(scratch))
            methods = (
                (name, *(f"{value:.2f}" for value in (fmean(each.values()), *each.values())))
                for name, each in psnr.items()
            )
            print_table(("PSNR, dB", "Mean", *next(iter(psnr.values()))), methods)
        if "vectors" in parts:
            print(f"\n{vectorization.report()}")


if __name__ == "__main__":
    main()
