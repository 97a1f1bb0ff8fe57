"""Headerless dumps: guessed at, and then read with the options that the guess gives."""

import numpy as np

from isp.base.errors import IspError
from isp.raw.guess import guess_layout
from isp.raw.reader import read_raw
from tools.fuzz._scratch import scratch_file


def seeds() -> list[bytes]:
    columns = np.random.default_rng(0).integers(64, 900, 64)
    samples = columns + np.arange(48)[:, None]
    return [samples.astype("<u2").tobytes(), b"head" + (samples >> 2).astype(np.uint8).tobytes()]


def parse(data: bytes) -> None:
    # The first byte keeps every signature away.
    with scratch_file("dump.raw", b"\x01" + data[1:]) as path:
        best = guess_layout(path)["guesses"][0]
        keys = ("size", "packing", "stride", "offset", "bits", "align", "pattern", "black")
        try:
            read_raw(path, frame=0, **{key: best[key] for key in keys})
        except IspError as error:
            raise AssertionError(f"the guess {best['options']} is refused") from error
