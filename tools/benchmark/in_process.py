"""The paths and the whole pipeline, against LibRaw, OpenCV, NumPy and a plain copy."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import cv2
import numpy as np
import rawpy

from isp.frame import RawFrame
from isp.pipeline.capture import Capture
from isp.pipeline.developing import Canvas
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.pixel_path import PixelPath
from isp.pipeline.sensing import frame_context, sensor_of
from stages.color import srgb
from stages.threads import core_count, run_parallel
from tools.benchmark import mapping
from tools.benchmark.content import BLACK, WHITE
from tools.benchmark.timing import Row, faster, medians, within

ARITHMETICS = {"float": None, "fixed": "generic"}


def whole_pipeline(frame: RawFrame, dng: Path, rounds: int) -> Iterator[Row]:
    pipelines = {name: Pipeline(hardware=hardware) for name, hardware in ARITHMETICS.items()}
    contenders: dict[str, Callable[[], object]] = {}
    for name, pipeline in pipelines.items():
        contenders[name] = partial(pipeline.run, frame)
        contenders[f"{name}, directional"] = partial(
            pipeline.replace("demosaic", method="directional").run, frame
        )
    contenders["one thread"] = partial(Pipeline(threads=1).run, frame)
    contenders["two threads"] = partial(Pipeline(threads=2).run, frame)
    with rawpy.imread(str(dng)) as raw:
        raw.unpack()
        for method in ("PPG", "AHD"):
            contenders[method] = partial(
                raw.postprocess, demosaic_algorithm=rawpy.DemosaicAlgorithm[method], use_auto_wb=True
            )
        ms = medians(contenders, rounds)
    for name in pipelines:
        yield faster(f"`Pipeline.run`, {name}", ms[name], "rawpy, PPG", ms["PPG"], 6)
    for name in pipelines:
        yield faster(
            f"`Pipeline.run`, {name}, directional", ms[f"{name}, directional"], "rawpy, AHD", ms["AHD"], 5
        )
    yield faster("`Pipeline.run`, fixed", ms["fixed"], "float", ms["float"], 1)
    yield faster("`Pipeline.run`, two threads", ms["two threads"], "one", ms["one thread"], 1.7)


def paths(frame: RawFrame, rounds: int) -> Iterator[Row]:
    contenders: dict[str, Callable[[], object]] = {}
    for name, hardware in ARITHMETICS.items():
        pipeline = Pipeline(hardware=hardware)
        capture = pipeline.run(frame)
        contenders[name] = _pixel_path(pipeline, frame)
        contenders[f"control, {name}"] = _control(pipeline, frame)
    contenders["one thread"] = _pixel_path(pipeline, frame, threads=1)
    contenders["OpenCV"] = _opencv(frame, capture)
    contenders["copy"] = _copy(capture.image.nbytes)
    ms = medians(contenders, rounds)
    yield faster("Pixel path, fixed", ms["fixed"], "OpenCV", ms["OpenCV"], 2)
    yield within("Pixel path, fixed", ms["fixed"], "copying the picture", ms["copy"], 8)
    yield faster("Pixel path, fixed", ms["fixed"], "one thread", ms["one thread"], 1.7)
    for name in ARITHMETICS:
        yield within(f"Control path, {name}", ms[f"control, {name}"], "pixel path", ms[name], 0.25)


def mapping_apply(frame: RawFrame, rounds: int) -> Iterator[Row]:
    ms = medians(mapping.contenders(Pipeline().run(frame).image), rounds)
    yield faster("Applying a 34-term mapping", ms["camera-isp"], "NumPy", ms["NumPy"], 20)


def profile(frame: RawFrame, rounds: int) -> dict[str, dict[str, float]]:
    """Each stage's median milliseconds, by arithmetic."""
    table = {}
    for name, hardware in ARITHMETICS.items():
        pipeline = Pipeline(hardware=hardware)
        runs = [pipeline.run(frame).timings_ms for _ in range(rounds)]
        table[name] = {stage: median(run[stage] for run in runs) for stage in runs[0]}
    return table


def _pixel_path(pipeline: Pipeline, frame: RawFrame, threads: int | None = None) -> Callable[[], object]:
    context = pipeline.run(frame).trace.decision.context

    def run() -> object:
        path = PixelPath(sensor_of(frame), fixed=pipeline.settings.hardware is not None, threads=threads)
        path.program(pipeline.links, context, {})
        return Canvas(frame, 8).develop(path)

    return run


def _control(pipeline: Pipeline, frame: RawFrame) -> Callable[[], object]:
    firmware, context = (
        pipeline.firmware(frame),
        frame_context(frame).changed(statistics=pipeline.measure(frame)),
    )
    return lambda: firmware.decide(context, defaultdict(dict), {})


def _opencv(frame: RawFrame, capture: Capture) -> Callable[[], object]:
    """The same work at its best: gains folded into the matrix, and buffers kept between calls."""
    cv2.setNumThreads(core_count())
    matrix = (capture.ccm * capture.gains * 65535 / (WHITE - BLACK)).astype(np.float32)
    table = np.rint(255 * srgb.encode(np.linspace(0, 1, 65536))).astype(np.uint8)
    mosaic, camera, linear = (
        np.empty_like(frame.mosaic),
        *np.empty((2, frame.height, frame.width, 3), np.uint16),
    )

    def run() -> object:
        cv2.subtract(frame.mosaic, BLACK, mosaic)
        cv2.demosaicing(mosaic, cv2.COLOR_BayerRGGB2RGB_EA, camera)
        return cv2.LUT(cv2.transform(camera, matrix, linear), table)

    return run


def _copy(size: int) -> Callable[[], object]:
    """A new array as large as the picture, filled on all cores."""
    source = np.random.default_rng(0).integers(0, 256, size, np.uint8)

    def run() -> object:
        pairs = zip(
            np.array_split(np.empty_like(source), core_count()),
            np.array_split(source, core_count()),
            strict=True,
        )
        return run_parallel(lambda pair: np.copyto(*pair), pairs)

    return run
