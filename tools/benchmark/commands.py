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
_SCRIPT = """
import sys, pathlib, rawpy, PIL.Image
for name in sys.argv[2:]:
    with rawpy.imread(name) as raw:
        image = PIL.Image.fromarray(raw.postprocess())
    image.save(pathlib.Path(sys.argv[1], pathlib.Path(name).stem + ".jpg"))
"""


def _python(*arguments: object, **environment: str) -> None:
    subprocess.run(
        [sys.executable, *map(str, arguments)], check=True, capture_output=True, env=os.environ | environment
    )


def rendering(dng: Path, rounds: int) -> Iterator[Row]:
    folder, out = dng.with_name("folder"), dng.with_name("out")
    folder.mkdir()
    out.mkdir()
    files = [folder / f"{index}.dng" for index in range(_FILES)]
    for file in files:
        file.hardlink_to(dng)

    render = partial(_python, "-m", "isp", "render")
    ms = medians(
        {
            "ours": partial(render, dng, "-o", out / "a.jpg"),
            "script": partial(_python, "-c", _SCRIPT, out, dng),
        },
        rounds,
    )
    yield faster("`isp render`, one DNG to JPEG", ms["ours"], "rawpy and Pillow", ms["script"], 1.5)
    ms = medians(
        {"ours": partial(render, folder, "-o", out), "script": partial(_python, "-c", _SCRIPT, out, *files)},
        1,
        warm_up=False,
    )
    yield faster(f"`isp render`, {_FILES} files", ms["ours"], "that script in a loop", ms["script"], 4)


def compiling(dng: Path) -> Iterator[Row]:
    for graph, most in (("basic", 20), ("full", 40)):
        start, cache = perf_counter(), str(dng.with_name(f"empty cache, {graph}"))
        _python(
            "-m", "isp", "render", dng, "--graph", graph, "-o", dng.with_suffix(".jpg"), NUMBA_CACHE_DIR=cache
        )
        seconds = perf_counter() - start
        yield Row(f"First render, {graph} graph, compiling", f"{seconds:.1f} s", "", "", f"at most {most} s")
