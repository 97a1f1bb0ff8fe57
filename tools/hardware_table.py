"""Print the table of presets in docs/hardware.md, from the real captures of ISP_DATA."""

import warnings
from statistics import fmean

from isp.base.errors import IspWarning
from isp.hardware.file import PRESETS, Hardware
from isp.pipeline.pipeline import Pipeline
from isp.verification.costs import Cost
from isp.verification.trials import trials_of
from tools.real_files import real_frames


def main() -> None:
    warnings.simplefilter("ignore", IspWarning)
    chips = [Hardware.load(name) for name in PRESETS]
    frames = [frame for _, frame in real_frames()]
    pipelines = Pipeline(), Pipeline(wb=5000, tint=0, exposure=0)
    auto, stated = ([trials_of(each, chips, {}, frame) for frame in frames] for each in pipelines)
    widest = max(range(len(frames)), key=lambda index: frames[index].width * frames[index].layout.is_bayer)
    print(f"{len(frames)} files; memory for {frames[widest].width} pixels a row\n")
    print(
        "| Preset | ΔE2000, stated | ΔE2000, auto | White, ° | "
        "Tables, bytes | Statistics, bytes | Line buffers, bits |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for index, chip in enumerate(chips):
        errors = [fmean(trials[index].delta_e for trials in run) for run in (stated, auto)]
        angle = fmean(trials[index].illuminant_degrees for trials in auto)
        costs = dict(auto[widest][index].costs)
        statistics, total = costs.pop("statistics"), Cost.total(costs.values())
        memory = f"{total.table_bytes:,} | {statistics.table_bytes:,} | {total.line_buffer_bits:,}"
        print(f"| `{chip.name}` | {errors[0]:.2f} | {errors[1]:.2f} | {angle:.3f} | {memory} |")


if __name__ == "__main__":
    main()
