"""Time and peak memory as frames grow. Peak memory is read from Linux's process status."""

import multiprocessing
import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np

from isp.frame import RawFrame
from isp.pipeline.pipeline import Pipeline
from tools.benchmark.timing import Row

_SIZES = {"12 MP": (3000, 4000), "120 MP": (9486, 12650)}


def _resident_bytes(key: str) -> int:
    return 1024 * int(re.findall(rf"{key}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def _run(frame: RawFrame, size: tuple[int, int], hardware: str | None) -> tuple[float, float]:
    pipeline = Pipeline(hardware=hardware)
    pipeline.run(replace(frame, mosaic=frame.mosaic[:16, :16]))
    large = replace(
        frame, mosaic=np.pad(frame.mosaic, [(0, size[0] - frame.height), (0, size[1] - frame.width)], "wrap")
    )
    Path("/proc/self/clear_refs").write_text("5")  # restarts the peak from what is resident now
    before, start = _resident_bytes("VmRSS"), perf_counter()
    image = pipeline.run(large).image
    return 1000 * (perf_counter() - start), (_resident_bytes("VmHWM") - before - image.nbytes) / 1e6


def growth(frame: RawFrame) -> Iterator[Row]:
    for label, size in _SIZES.items():
        for name, hardware in (("float", None), ("fixed", "generic")):
            # A new process has no freed memory to reuse, which would hide what the run needs.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                milliseconds, megabytes = process.submit(_run, frame, size, hardware).result()
            work = f"Memory above input and output, {label}, {name}"
            yield Row(work, f"{milliseconds:.0f} ms", "", f"{megabytes:.0f} MB", "at most 64 MB")
