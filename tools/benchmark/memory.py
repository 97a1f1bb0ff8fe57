"""Time and peak memory as frames grow. Peak memory is read from Linux's process status."""

import multiprocessing
import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from isp.frame import RawFrame
from isp.pipeline.pipeline import Pipeline
from tools.benchmark.timing import Row, duration, within

_SIZES = {"12 MP": (3000, 4000), "120 MP": (9486, 12650)}
_PIPELINES: dict[str, tuple[dict[str, Any], int]] = {
    "float": ({}, 64),
    "fixed": ({"hardware": "generic"}, 64),
    "full graph": ({"graph": "full"}, 128),
}
"""Each one's keywords, and the megabytes that it may take."""
_REPEAT_SECONDS = 2


def _resident_bytes(key: str) -> int:
    return 1024 * int(re.findall(rf"{key}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def _run(frame: RawFrame, size: tuple[int, int], keywords: dict[str, Any]) -> tuple[float, float]:
    """The milliseconds of the quickest run, and the megabytes of the first."""
    pipeline = Pipeline(**keywords)
    pipeline.run(replace(frame, mosaic=frame.mosaic[:64, :64]))
    large = replace(
        frame, mosaic=np.pad(frame.mosaic, [(0, size[0] - frame.height), (0, size[1] - frame.width)], "wrap")
    )
    Path("/proc/self/clear_refs").write_text("5")  # restarts the peak from what is resident now
    before, times = _resident_bytes("VmRSS"), [perf_counter()]
    picture_bytes = pipeline.run(large).image.nbytes
    times.append(perf_counter())
    megabytes = (_resident_bytes("VmHWM") - before - picture_bytes) / 1e6
    while times[-1] - times[0] < _REPEAT_SECONDS:
        pipeline.run(large)
        times.append(perf_counter())
    return 1000 * np.diff(times).min(), megabytes


def growth(frame: RawFrame) -> Iterator[Row]:
    for name, (keywords, most) in _PIPELINES.items():
        ms = {}
        for label, size in _SIZES.items():
            # A new process has no freed memory to reuse, which would hide what the run needs.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                ms[label], megabytes = process.submit(_run, frame, size, keywords).result()
            work = f"Memory above input and output, {label}, {name}"
            yield Row(work, duration(ms[label]), "", f"{megabytes:.0f} MB", f"at most {most} MB")
        yield within(f"`Pipeline.run`, 120 MP, {name}", ms["120 MP"], "12 MP", ms["12 MP"], 11)
