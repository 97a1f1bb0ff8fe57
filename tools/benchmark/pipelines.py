"""`Pipeline.run` against LibRaw."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import rawpy

from isp.frame import RawFrame
from isp.pipeline.pipeline import Pipeline
from isp.raw.dng_writer import write_dng
from tools.benchmark.timing import Row, faster, medians

ARITHMETICS = {"float": None, "fixed": "generic"}


def large(frame: RawFrame, dng: Path, rounds: int) -> Iterator[Row]:
    pipelines = _in_both_arithmetics()
    directional = {
        f"{name}, directional": each.replace("demosaic", method="directional")
        for name, each in pipelines.items()
    }
    threaded = {"one thread": Pipeline(threads=1), "two threads": Pipeline(threads=2)}
    ms = _race(pipelines | directional | threaded, frame, dng, ("PPG", "AHD"), rounds)
    for name in pipelines:
        yield faster(f"`Pipeline.run`, {name}", ms[name], "rawpy, PPG", ms["PPG"], 10)
    for name in directional:
        yield faster(f"`Pipeline.run`, {name}", ms[name], "rawpy, AHD", ms["AHD"], 5)
    yield faster("`Pipeline.run`, fixed", ms["fixed"], "float", ms["float"], 1)
    yield faster("`Pipeline.run`, two threads", ms["two threads"], "one", ms["one thread"], 1.7)


def small(frame: RawFrame, dng: Path, rounds: int) -> Iterator[Row]:
    """Every sixth cell of ``frame``, so that it shows the same scene. It is written to ``dng``."""
    cells = frame.mosaic.reshape(frame.height // 2, 2, frame.width // 2, 2)
    frame = replace(frame, mosaic=cells[::6, :, ::6][:240, :, :320].reshape(480, 640))
    write_dng(dng, frame)
    ms = _race(_in_both_arithmetics(), frame, dng, ("PPG",), rounds)
    for name in ARITHMETICS:
        yield faster(f"`Pipeline.run`, 640×480, {name}", ms[name], "rawpy, PPG", ms["PPG"], 1.5)


def full_graph(frame: RawFrame, dng: Path, rounds: int) -> Iterator[Row]:
    ms = _race(_in_both_arithmetics("full"), frame, dng, ("AHD",), rounds)
    for name in ARITHMETICS:
        yield faster(f"`Pipeline.run`, full graph, {name}", ms[name], "rawpy, AHD", ms["AHD"], 2)


def profile(frame: RawFrame, rounds: int) -> dict[str, dict[str, float]]:
    """Each stage's median milliseconds, by arithmetic."""
    table = {}
    for name, pipeline in _in_both_arithmetics().items():
        runs = [pipeline.run(frame).timings_ms for _ in range(rounds)]
        table[name] = {stage: median(run[stage] for run in runs) for stage in runs[0]}
    return table


def _in_both_arithmetics(graph: str = "basic") -> dict[str, Pipeline]:
    return {name: Pipeline(hardware=hardware, graph=graph) for name, hardware in ARITHMETICS.items()}


def _race(
    pipelines: Mapping[str, Pipeline], frame: RawFrame, dng: Path, methods: tuple[str, ...], rounds: int
) -> dict[str, float]:
    contenders: dict[str, Callable[[], object]] = {
        name: partial(each.run, frame) for name, each in pipelines.items()
    }
    with rawpy.imread(str(dng)) as raw:
        raw.unpack()
        for method in methods:
            algorithm = rawpy.DemosaicAlgorithm[method]
            contenders[method] = partial(raw.postprocess, demosaic_algorithm=algorithm, use_auto_wb=True)
        return medians(contenders, rounds)
