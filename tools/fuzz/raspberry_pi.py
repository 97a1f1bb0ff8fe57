"""Raspberry Pi tuning files, which are imported and then exported for both targets."""

import json

import numpy as np

from isp.base.errors import blaming
from isp.tuning.file import Tuning
from isp.tuning.raspberry_pi.document import TARGETS
from isp.tuning.raspberry_pi.writing import document_of
from isp.tuning.summary import summarize_tuning
from tools.fuzz._scratch import scratch_file

_SECTIONS = {
    "rpi.black_level": {"black_level": 4096, "black_level_r": 4000},
    "rpi.noise": {"reference_constant": 2, "reference_slope": 2.8},
    "rpi.awb": {"enabled": True, "ct_curve": [3000, 0.7, 0.35, 3400, 0.6, 0.45]},
    "rpi.agc": {"channels": [{"metering_modes": {"spot": {"weights": [1]}}}]},
    "rpi.alsc": {"luminance_strength": 0.5, "corner_strength": 2, "asymmetry": 1.2},
    "rpi.contrast": {"gamma_curve": [0, 0, 9000, 30000, 65535, 65535]},
    "rpi.ccm": {"ccms": [{"ct": 4000, "ccm": [2, -1, 0, -0.5, 2, -0.5, 0, -1, 2]}]},
}
_TABLES = {"rpi.alsc": {"calibrations_Cr": [{"ct": 3000, "table": [2] * 192}], "luminance_lut": [1] * 192}}


def seeds() -> list[bytes]:
    listed = {
        "version": 2.0,
        "target": "pisp",
        "algorithms": [{name: body} for name, body in _SECTIONS.items()],
    }
    return [json.dumps(top, separators=(",", ":")).encode() for top in (listed, _SECTIONS, _TABLES)]


def parse(data: bytes) -> None:
    with scratch_file("sensor.json", data) as path:
        summarize_tuning(path)
        tuning = Tuning.load(path)
    assert np.isfinite(tuning.profile.white(4000)).all()
    for target in TARGETS:
        with blaming():
            document_of(tuning, target, np.array([[0.0, 0], [1, 1]]))
