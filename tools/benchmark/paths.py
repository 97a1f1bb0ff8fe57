"""The pixel path alone, against Halide, OpenCV and a plain copy, and the control path beside it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import cv2
import numpy as np

from isp.frame import RawFrame
from isp.pipeline.capture import Capture
from isp.pipeline.developing import Canvas
from isp.pipeline.pictures import Pictures
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.pixel_path import PixelPath
from isp.pipeline.sensing import frame_context, sensor_of
from stages.arrays import Array
from stages.color import srgb
from stages.threads import core_count, run_parallel
from tools.benchmark.content import BLACK, WHITE
from tools.benchmark.halide_peer import halide_pixel_path
from tools.benchmark.pipelines import ARITHMETICS
from tools.benchmark.timing import Row, faster, medians, within

Renderer = Callable[[Array | None], Array]
"""Fills the picture that it is given, or else a new one."""


def races(frame: RawFrame, rounds: int) -> Iterator[Row]:
    pipelines = {name: Pipeline(hardware=hardware) for name, hardware in ARITHMETICS.items()}
    capture = pipelines["fixed"].run(frame)
    renderers = {name: _pixel_path(pipeline, frame) for name, pipeline in pipelines.items()}
    renderers |= {"Halide": halide_pixel_path(frame, capture), "OpenCV": _opencv(frame, capture)}
    renderers["one thread"] = _pixel_path(pipelines["fixed"], frame, threads=1)
    for name in ("fixed", "Halide"):
        if not np.array_equal(renderers[name](None), capture.image):
            raise SystemExit(f"The {name} pixel path does not give the pipeline's picture.")

    contenders: dict[str, Callable[[], object]] = {
        name: partial(each, None) for name, each in renderers.items()
    }
    for name in ("fixed", "Halide", "OpenCV"):
        contenders[f"{name}, kept"] = partial(renderers[name], capture.image.copy())
    contenders |= {f"control, {name}": _control(pipeline, frame) for name, pipeline in pipelines.items()}
    contenders["copy"] = partial(_copy, capture.image)
    ms = medians(contenders, rounds)
    for work, kept in (("Pixel path, fixed", ""), ("Pixel path, fixed, into a kept picture", ", kept")):
        yield faster(work, ms[f"fixed{kept}"], "Halide", ms[f"Halide{kept}"], 1)
        yield faster(work, ms[f"fixed{kept}"], "OpenCV", ms[f"OpenCV{kept}"], 2)
    yield within("Pixel path, fixed", ms["fixed"], "copying the picture", ms["copy"], 8)
    yield faster("Pixel path, fixed", ms["fixed"], "one thread", ms["one thread"], 1.7)
    for name in ARITHMETICS:
        yield within(f"Control path, {name}", ms[f"control, {name}"], "pixel path", ms[name], 0.25)


def _pixel_path(pipeline: Pipeline, frame: RawFrame, threads: int | None = None) -> Renderer:
    context = pipeline.run(frame).trace.decision.context

    def run(out: Array | None) -> Array:
        path = PixelPath(sensor_of(frame), fixed=pipeline.settings.hardware is not None, threads=threads)
        path.program(pipeline.links, context, {})
        return Canvas(frame, 8, Pictures(), out).develop(path).image

    return run


def _control(pipeline: Pipeline, frame: RawFrame) -> Callable[[], object]:
    firmware, context = (
        pipeline.firmware(frame),
        frame_context(frame).changed(statistics=pipeline.measure(frame)),
    )
    return lambda: firmware.decide(context, defaultdict(dict), {})


def _opencv(frame: RawFrame, capture: Capture) -> Renderer:
    """The same work at its best: gains folded into the matrix, and buffers kept between calls."""
    cv2.setNumThreads(core_count())
    matrix = (capture.ccm * capture.gains * 65535 / (WHITE - BLACK)).astype(np.float32)
    table = np.rint(255 * srgb.encode(np.linspace(0, 1, 65536))).astype(np.uint8)
    mosaic = np.empty_like(frame.mosaic)
    camera, linear = np.empty((2, frame.height, frame.width, 3), np.uint16)

    def run(out: Array | None) -> Array:
        cv2.subtract(frame.mosaic, BLACK, mosaic)
        cv2.demosaicing(mosaic, cv2.COLOR_BayerRGGB2RGB_EA, camera)
        return cv2.LUT(cv2.transform(camera, matrix, linear), table, out)

    return run


def _copy(picture: Array) -> None:
    """Into a new array, on all cores."""
    parts = (np.array_split(each, core_count()) for each in (np.empty_like(picture), picture))
    run_parallel(lambda pair: np.copyto(*pair), zip(*parts, strict=True))
