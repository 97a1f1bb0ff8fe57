"""TIFF directories, DNG tags and opcodes, through `read_raw`."""

import struct

import numpy as np

from isp.frame import RawFrame
from isp.raw.dng_writer import opcode_list, write_dng
from isp.raw.opcodes import AREA
from isp.raw.reader import read_raw
from stages.color.camera import CameraProfile
from stages.color.srgb import SRGB_TO_XYZ, XYZ_TO_SRGB
from tools.fuzz._scratch import scratch_file


def seeds() -> list[bytes]:
    samples = np.arange(192, dtype=np.uint16) * 20
    profile = CameraProfile.of([XYZ_TO_SRGB] * 2, [2850, 6500], [SRGB_TO_XYZ] * 2)
    area = AREA.pack(0, 0, 8, 8, 0, 3, 1, 1)
    opcodes = opcode_list(
        (7, 0, area + struct.pack(">I3H", 3, 0, 10, 20)),
        (8, 0, area + struct.pack(">I2d", 1, 0, 1)),
        (3, 0, struct.pack(">7d", 0.3, 0, 0, 0, 0, 0.5, 0.5)),
        (1, 0, b""),
    )
    bayer = RawFrame(
        samples.reshape(12, 16),
        "GRBG",
        [1, 2, 3, 4],
        4095,
        profile,
        as_shot=[1, 2, 1],
        shading=np.ones((3, 2, 2)),
    )
    linear = RawFrame(samples.reshape(8, 8, 3), "RGB", 0, 4095, XYZ_TO_SRGB, exif={"Make": "A", "FNumber": 2})
    cases: list[tuple[RawFrame, dict[str, object]]] = [
        (bayer, {"ActiveArea": (1, 1, 11, 15), "DefaultCropOrigin": (1, 1), "DefaultCropSize": (8, 8)}),
        (bayer, {"BlackLevelDeltaV": range(12), "AnalogBalance": (2, 1, 1), "RowInterleaveFactor": 2}),
        (linear, {"OpcodeList2": opcodes, "AsShotWhiteXY": (0.3, 0.3), "LinearizationTable": (0, 9, 99)}),
    ]
    files = []
    for frame, tags in cases:
        with scratch_file("seed.dng") as path:
            write_dng(path, frame, tags=tags)
            files.append(path.read_bytes())
    return files


def parse(data: bytes) -> None:
    with scratch_file("input.dng", data) as path:
        read_raw(path)
