"""Print the C firmware's costs on a Cortex-M4, as in docs/firmware.md: ``python -m tools.firmware.costs``."""

import warnings
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from isp.base.errors import IspWarning
from isp.frame import RawFrame
from isp.hardware.file import PRESETS, Hardware
from isp.pipeline.pipeline import Pipeline
from tools.firmware.bench import Bench, differences
from tools.real_files import real_frames

_CAPTURES = (
    "canon_d30_tree",
    "nikon_d1_berlin",
    "rpi_imx296_rpicam",
    "openisp_chart_1920x1080_u16_10bit_rggb",
)


def row(chip: Hardware, captures: list[RawFrame]) -> str:
    """Each capture is from another camera, and runs twice: with an estimate, and without."""
    flash, memory, estimating, idle = [], [], [], []
    pipeline = Pipeline(hardware=chip, temperatures=(), sequence={"settle": 0})
    for frame in captures:
        traces = [
            each.trace for each in pipeline.run_sequence([frame] * (5 if chip.statistics.near_white else 2))
        ]
        with TemporaryDirectory() as folder:
            bench = Bench(Path(folder), traces[0], chip)
            wanted = bench.write("frames", traces)
            found, costs = bench.emulate("frames")
            if wrong := differences(found, wanted):
                raise RuntimeError(wrong[0])
            code, static = bench.sizes()
        flash.append(code)
        memory.append(static + max(cost.structure_bytes + cost.stack_bytes for cost in costs))
        estimating.append(costs[0].instructions)
        idle.append(costs[-1].instructions)
    counts = (round(count, -3) for count in (median(estimating), max(estimating), max(idle)))
    return (
        f"| `{chip.name}` | "
        + " | ".join(f"{each:,.0f}" for each in (max(flash), max(memory), *counts))
        + " |"
    )


def main() -> None:
    warnings.simplefilter("ignore", IspWarning)
    captures = [frame for name, frame in real_frames() if name in _CAPTURES]
    print("| Preset | Flash, bytes | RAM, bytes | Instructions, median | Most | Without an estimate |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in PRESETS:
        print(row(Hardware.load(name), captures), flush=True)


if __name__ == "__main__":
    main()
