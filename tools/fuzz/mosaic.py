"""Mosaics in PGM, PNG, TIFF and NumPy files."""

import io

import numpy as np
import tifffile
from imagecodecs import png_encode

from isp.raw.reader import read_raw
from tools.fuzz._scratch import scratch_file


def seeds() -> list[bytes]:
    samples = np.arange(24, dtype=np.uint16).reshape(4, 6) * 100
    npy, tiff = io.BytesIO(), io.BytesIO()
    np.save(npy, samples)
    tifffile.imwrite(tiff, samples)
    return [
        b"P5\n# comment\n6 4\n4095\n" + samples.astype(">u2").tobytes(),
        b"P2 2 2 255\n1 2\n3 4\n",
        bytes(png_encode(samples)),
        npy.getvalue(),
        tiff.getvalue(),
    ]


def parse(data: bytes) -> None:
    with scratch_file("input", data) as path:
        read_raw(path, pattern="RGGB")
