"""Mosaics in PGM, PNG, TIFF and NumPy files."""

import io
from contextlib import suppress

import numpy as np
import tifffile
from imagecodecs import png_encode

from isp.base.errors import IspError
from isp.raw.frame_count import count_frames
from isp.raw.guess import guess_layout
from isp.raw.reader import read_raw
from stages.arrays import Array
from tools.fuzz._scratch import scratch_file


def _npy(array: Array) -> bytes:
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def seeds() -> list[bytes]:
    samples = np.arange(24, dtype=np.uint16).reshape(4, 6) * 100
    tiff = io.BytesIO()
    tifffile.imwrite(tiff, np.stack([samples] * 2), photometric="minisblack")
    others: list[Array] = [
        samples / 4095,
        samples.astype(np.uint8),
        samples.reshape(2, 3, 4),
        np.stack([samples] * 2),
    ]
    return [
        *map(_npy, others),
        b"P5\n# comment\n6 4\n4095\n" + samples.astype(">u2").tobytes(),
        b"P2 2 2 255\n1 2\n3 4\n",
        bytes(png_encode(samples)),
        _npy(samples),
        tiff.getvalue(),
    ]


def parse(data: bytes) -> None:
    with scratch_file("input.npy", data) as path:
        with suppress(IspError):
            read_raw(path, pattern="RGGB", packing="mipi12", frame=1 if count_frames(path) > 1 else None)
        with suppress(IspError):
            guess_layout(path)
        read_raw(path, pattern="RGGB", frame=0)
