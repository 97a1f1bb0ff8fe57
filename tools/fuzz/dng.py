"""TIFF directories, DNG tags, opcodes and codecs, through `read_raw`."""

import struct
from typing import Any

import imagecodecs
import numpy as np

from isp.frame import RawFrame
from isp.raw import lossless_jpeg as _instrumented  # noqa: F401
from isp.raw.dng_writer import opcode_list, write_dng
from isp.raw.opcodes import AREA, GAIN_GRID
from isp.raw.reader import read_raw
from stages.arrays import Array
from stages.color.camera import CameraProfile
from stages.color.srgb import SRGB_TO_XYZ, XYZ_TO_SRGB
from tools.dng_layouts import deflated, deflated_floats, dng_bytes, lossless_jpeg, packed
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
        (4, 0, struct.pack(">2I", 20, 0)),
        (5, 0, struct.pack(">9I", 0, 1, 1, 2, 3, 0, 4, 8, 5)),
        (
            9,
            0,
            AREA.pack(1, 1, 6, 6, 0, 1, 3, 3)
            + GAIN_GRID.pack(1, 2, 1, 1, 0, 0, 1)
            + struct.pack(">2f", 0, 2),
        ),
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
        (bayer, {"OpcodeList1": opcodes, "OpcodeList3": opcodes, "CFAPlaneColor": (2, 1, 0)}),
        (
            bayer,
            {
                "CalibrationIlluminant1": 255,
                "IlluminantData1": struct.pack("<H9I", 1, 2, 400, 1, 300, 1, 1, 1, 3, 1),
            },
        ),
        (RawFrame(samples.reshape(12, 16), "MONO", 0, 1 << 20, noise=(1e-4, 1e-6)), {}),
    ]
    files = _layouts(samples.reshape(12, 16, 1))
    for frame, tags in cases:
        with scratch_file("seed.dng") as path:
            write_dng(path, frame, tags=tags)
            files.append(path.read_bytes())
    return files


def _layouts(samples: Array) -> list[bytes]:
    tiles, strips = (8, 8), (8, None)
    floats: dict[str, Any] = {"SampleFormat": 3, "BitsPerSample": 24, "Predictor": 34894}
    return [
        dng_bytes(samples, lambda part: packed(part, 12), tiles, BitsPerSample=12, SubTileBlockSize=(2, 2)),
        dng_bytes(samples, lambda part: lossless_jpeg(part.reshape(8, 4, 2), 12, 6, 2), tiles, Compression=7),
        dng_bytes(samples, lambda part: deflated(part, 16, 1), strips, Compression=8, Predictor=2),
        dng_bytes(samples / 4096, lambda part: deflated_floats(part, 24, 2), tiles, Compression=8, **floats),
        dng_bytes(samples.astype(np.uint8), _jpeg, strips, Compression=34892, BitsPerSample=8),
        dng_bytes(samples, _jpeg_xl, strips, Compression=52546),
    ]


def _jpeg(part: Array) -> bytes:
    return bytes(imagecodecs.jpeg8_encode(part[..., 0]))


def _jpeg_xl(part: Array) -> bytes:
    return bytes(imagecodecs.jpegxl_encode(part[..., 0], lossless=True, effort=1, bitspersample=12))


def parse(data: bytes) -> None:
    with scratch_file("input.dng", data) as path:
        read_raw(path)
