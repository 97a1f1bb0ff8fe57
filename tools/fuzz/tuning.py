"""Tuning files, which are loaded and then put to work.

The archive's checksums would stop nearly every mutation, so the input is instead a member's number and a
list of bytes to change in that member of the sample.
"""

import io
import zipfile

import numpy as np

from isp.firmware.firmware import Firmware
from isp.tuning.file import Tuning
from isp.tuning.summary import summarize_tuning
from stages.control.awb.formats import AwbFormats
from stages.control.statistics import CONTROL, Statistics
from stages.control.whites import gains_for
from tools.fuzz._scratch import scratch_file
from tools.make_sample_tuning import SAMPLE

with zipfile.ZipFile(SAMPLE) as sample:
    MEMBERS = {name: sample.read(name) for name in sample.namelist()}
_CODES = np.random.default_rng(0).integers(0, 4096, (3, 8, 8), np.int32)
_FIXED = Statistics(_CODES, np.ones((8, 8), bool), 12)


def seeds() -> list[bytes]:
    return [bytes([member, 0, 130, 1]) for member in range(len(MEMBERS))]


def parse(data: bytes) -> None:
    victim = list(MEMBERS)[data[0] % len(MEMBERS)] if data else ""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in MEMBERS.items():
            changed = bytearray(content)
            for start in range(1, len(data) - 2, 3) if name == victim else ():
                changed[int.from_bytes(data[start : start + 2]) % len(changed)] = data[start + 2]
            archive.writestr(name, changed)
    with scratch_file("camera.tuning", buffer.getvalue()) as path:
        summarize_tuning(path)
        tuning = Tuning.load(path)
    for statistics, formats in ((Statistics(_FIXED.real(), _FIXED.valid), None), (_FIXED, AwbFormats())):
        firmware = Firmware(tuning, None, formats=formats)
        white = firmware.white.estimator(statistics).illuminant
        gains = gains_for(CONTROL.quantize(white) if formats else white)
        assert np.isfinite(firmware.matrix.blend(gains, buffered=True).matrix).all()
