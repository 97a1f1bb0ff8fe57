"""Compare the C firmware with the model, step by step: ``python -m tools.firmware.equality``.

It runs both benchmark sets under ``generic``, and the real captures and a sequence under every preset.
The sequences also run on a Cortex-M4.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from isp.base.errors import IspWarning
from isp.datasets.frames import load_frame
from isp.datasets.labelled import LabelledSet
from isp.frame import RawFrame
from isp.hardware.file import PRESETS, Hardware
from isp.pipeline.pipeline import Pipeline
from tools.firmware.bench import Bench, differences
from tools.real_files import data_folder, real_frames

_SETS = ("gehler_shi", "nus8")
_SEQUENCE_FRAMES = 36


def benchmark_images(data: Path, folder: Path) -> Iterator[list[str]]:
    chip = Hardware.load("generic")
    pipeline = Pipeline(hardware=chip, temperatures=())
    images = [image for name in _SETS for image in LabelledSet.load(data / name).images]
    for _, own in groupby(sorted(images, key=lambda image: image.camera), lambda image: image.camera):
        for index, image in enumerate(own):
            trace = pipeline.run(load_frame(image)).trace
            if index == 0:
                bench = Bench(folder, trace, chip)
            wanted = bench.write("image", [trace])
            yield differences(bench.decide("image"), wanted)


def real_captures(data: Path, folder: Path) -> Iterator[list[str]]:
    for _, frame in real_frames(data):
        for chip in map(Hardware.load, PRESETS):
            trace = Pipeline(hardware=chip, temperatures=()).run(frame).trace
            bench = Bench(folder, trace, chip, "-O0")
            wanted = bench.write("capture", [trace])
            yield differences(bench.decide("capture"), wanted)


def sequences(data: Path, folder: Path) -> Iterator[list[str]]:
    """Scenes of one camera, each held for six frames and at another brightness."""
    images = LabelledSet.load(data / "nus8").images
    scenes = [_dimmed(load_frame(image), index % 4) for index, image in enumerate(islice(images, 6))]
    frames = [scenes[index * len(scenes) // _SEQUENCE_FRAMES] for index in range(_SEQUENCE_FRAMES)]
    for chip in map(Hardware.load, PRESETS):
        traces = [capture.trace for capture in Pipeline(hardware=chip, temperatures=()).run_sequence(frames)]
        bench = Bench(folder, traces[0], chip)
        wanted = bench.write("sequence", traces)
        emulated, _ = bench.emulate("sequence")
        yield differences(bench.decide("sequence"), wanted) + differences(emulated, wanted)


def _dimmed(frame: RawFrame, stops: int) -> RawFrame:
    return replace(frame, mosaic=frame.mosaic >> stops)


def main() -> None:
    warnings.simplefilter("ignore", IspWarning)
    data, failures = data_folder(), 0
    for check in (sequences, benchmark_images, real_captures):
        with TemporaryDirectory() as folder:
            results = list(check(data, Path(folder)))
        wrong = [texts[0] for texts in results if texts]
        print(
            f"{check.__name__}: {len(results) - len(wrong)} of {len(results)} equal", *wrong[:3], sep="\n  "
        )
        sys.stdout.flush()
        failures += len(wrong)
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
