"""Demosaic PSNR on mosaicked photographs."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np
import rawpy

from isp.frame import RawFrame
from isp.pipeline.pipeline import Pipeline
from isp.raw.dng_writer import write_dng
from isp.simulation.photographs import mosaicked
from stages.arrays import Array
from stages.color.srgb import XYZ_TO_SRGB
from stages.pixel.demosaic.stage import METHODS
from tools.benchmark.content import photographs

_BORDER = 10


def psnr_table(folder: Path) -> dict[str, dict[str, float]]:
    """Decibels over all three channels, by method and photograph. As is usual, on gamma-encoded values."""
    table: dict[str, dict[str, float]] = {}
    for name, image in photographs().items():
        frame = RawFrame(mosaicked(image) * np.uint16(257), "RGGB", 0, 65535, XYZ_TO_SRGB, as_shot=(1, 1, 1))
        for method, result in _demosaicked(frame, folder / f"{name}.dng").items():
            error = (result - image / 255)[_BORDER:-_BORDER, _BORDER:-_BORDER]
            table.setdefault(method, {})[name] = float(-10 * np.log10(np.mean(error**2)))
    return table


def _demosaicked(frame: RawFrame, dng: Path) -> dict[str, Array]:
    results = {}
    for method in METHODS:
        for label, hardware, top in ((f"`{method}`", None, 1), (f"`{method}`, fixed", "generic", 16383)):
            pipeline = Pipeline(wb="1,1,1", exposure=0, hardware=hardware).replace("demosaic", method=method)
            results[label] = pipeline.tap("demosaic").run(frame).taps["demosaic"] / top
    write_dng(dng, frame)
    unprocessed: dict[str, Any] = {
        "user_wb": [1] * 4,
        "no_auto_bright": True,
        "gamma": (1, 1),
        "output_bps": 16,
        "adjust_maximum_thr": 0,
    }
    with rawpy.imread(str(dng)) as raw:
        for method in ("PPG", "AHD"):
            algorithm = rawpy.DemosaicAlgorithm[method]
            results[f"LibRaw {method}"] = (
                raw.postprocess(
                    demosaic_algorithm=algorithm, output_color=rawpy.ColorSpace.raw, **unprocessed
                )
                / 65535
            )
    results["OpenCV edge-aware"] = cv2.demosaicing(frame.mosaic, cv2.COLOR_BayerRGGB2RGB_EA) / 65535
    results["OpenCV VNG"] = (
        cv2.demosaicing((frame.mosaic >> 8).astype(np.uint8), cv2.COLOR_BayerRGGB2RGB_VNG) / 255
    )
    return results
