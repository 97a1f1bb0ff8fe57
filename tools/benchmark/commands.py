"""Whole processes: `isp render` against the script that a rawpy user would write."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import perf_counter

from tools.benchmark.timing import Row, faster, medians

_FILES = 50
ROOT = Path(__file__).parents[2]
_SCRIPT = """
import sys, pathlib, rawpy, PIL.Image
for name in sys.argv[2:]:
    with rawpy.imread(name) as raw:
        image = PIL.Image.fromarray(raw.postprocess())
    image.save(pathlib.Path(sys.argv[1], pathlib.Path(name).stem + ".jpg"))
"""


def python(*arguments: object, **environment: str) -> None:
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, check=False, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        sys.exit(f"A contender failed: {done.stderr}")


def write_bytecode(source: Path) -> None:
    """As installing does, and as the peers' libraries have it, whatever PYTHONDONTWRITEBYTECODE says."""
    python("-m", "compileall", "-q", *(source / package for package in ("isp", "stages", "fixedpoint")))


def rendering(dng: Path, rounds: int) -> Iterator[Row]:
    # Each has its own outputs, since render does not replace another program's pictures.
    folder, out, theirs = (dng.with_name(name) for name in ("folder", "ours", "theirs"))
    for each in (folder, out, theirs):
        each.mkdir()
    files = [folder / f"{index}.dng" for index in range(_FILES)]
    for file in files:
        file.hardlink_to(dng)

    write_bytecode(ROOT)
    render = partial(python, "-m", "isp", "render")
    ms = medians(
        {
            "ours": partial(render, dng, "-o", out / "a.jpg"),
            "script": partial(python, "-c", _SCRIPT, theirs, dng),
        },
        rounds,
    )
    yield faster("`isp render`, one DNG to JPEG", ms["ours"], "rawpy and Pillow", ms["script"], 1.5)
    ms = medians(
        {
            "ours": partial(render, folder, "-o", out),
            "script": partial(python, "-c", _SCRIPT, theirs, *files),
        },
        1,
        warm_up=False,
    )
    yield faster(f"`isp render`, {_FILES} files", ms["ours"], "that script in a loop", ms["script"], 4)


def compiling(dng: Path) -> Iterator[Row]:
    for graph, most in (("basic", 20), ("full", 40)):
        start, cache = perf_counter(), str(dng.with_name(f"empty cache, {graph}"))
        python(
            "-m", "isp", "render", dng, "--graph", graph, "-o", dng.with_suffix(".jpg"), NUMBA_CACHE_DIR=cache
        )
        seconds = perf_counter() - start
        yield Row(f"First render, {graph} graph, compiling", f"{seconds:.1f} s", "", "", f"at most {most} s")
