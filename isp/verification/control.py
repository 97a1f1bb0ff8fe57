"""The control path's part of an export: all that the firmware is given, each step's result, and its code."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from fixedpoint.formats import QFormat
from isp.embedded.request import consulted, estimator_codes, frame_words, maps_tone_locally, saturation
from isp.firmware.order import name_of
from isp.pipeline.capture import Trace
from isp.verification.folder import Folder
from isp.verification.manifest import FIRMWARE
from stages.arrays import Array
from stages.control.metering import read_meter
from stages.control.near_white import REGISTER_BITS
from stages.control.statistics import CONTROL, COUNT, MEAN_BITS, Statistics

_WORD = QFormat(32, 0, signed=True)
_LARGE_STEPS = ("image", "histograms")


def control_vectors(trace: Trace, files: Folder) -> dict[str, Any]:
    """Write the firmware's input, and give the manifest's ``control``."""
    context, steps = trace.decision.context, _steps(trace)
    return {
        **_inputs(trace, files),
        "format": str(CONTROL),
        "gains": CONTROL.quantize(np.asarray(context.gains)).tolist(),
        "exposure": int(CONTROL.quantize(context.digital_gain or 0)),
        "matrix": CONTROL.quantize(np.asarray(context.ccm)).tolist(),
        "saturation": saturation(trace).tolist(),
        "settings": _settings(trace),
        "steps": {
            name: files.words(f"control.{name}", codes, CONTROL) if name in _LARGE_STEPS else codes.tolist()
            for name, codes in steps.items()
        },
    }


def _inputs(trace: Trace, files: Folder) -> dict[str, Any]:
    frame = files.vector("statistics.frame", frame_words(trace)[None], _WORD)
    entries = {**_statistics(trace.statistics, files), "frame": frame}
    if maps_tone_locally(trace):
        points = np.moveaxis(np.asarray(trace.statistics.thumbnail), 0, -1)
        entries["thumbnail"] = files.vector("statistics.thumbnail", points, QFormat(MEAN_BITS, 0))
    return entries


def _steps(trace: Trace) -> dict[str, Array]:
    """Each step's result for this frame's statistics, as docs/firmware.md lists them."""
    statistics, decision = trace.statistics, trace.decision
    assert decision.white is not None
    assert statistics.meter is not None
    steps: dict[str, Any] = {"meter": read_meter(statistics.meter)}
    if decision.white.estimate is not None:
        steps |= trace.firmware.white.estimator.steps(statistics)
    if statistics.window is not None:
        steps["next_window"] = decision.window
    steps["white"] = decision.white.rgb
    if decision.blend is not None:
        steps["bank_weights"] = decision.blend.weights
    return {name: np.asarray(codes) for name, codes in steps.items()}


def write_firmware(sources: Mapping[str, str], files: Folder) -> dict[str, str]:
    """Gives each file's SHA-256, by which a later export knows that nobody has edited it."""
    for name, text in sources.items():
        files.text(f"{FIRMWARE}/{name}", text)
    return {f"{FIRMWARE}/{name}": hashlib.sha256(text.encode()).hexdigest() for name, text in sources.items()}


def _statistics(statistics: Statistics, files: Folder) -> dict[str, Any]:
    zones, meter = np.moveaxis(statistics.rgb, 0, -1), statistics.meter
    assert meter is not None
    entries = {
        "statistics": files.vector("statistics", zones, QFormat(statistics.bits or MEAN_BITS, 0)),
        "valid": files.vector("statistics.valid", statistics.valid.astype(np.uint8), QFormat(1, 0)),
        "count": files.vector("statistics.count", statistics.counts, COUNT),
        "histogram": files.vector("statistics.histogram", meter.histogram[None], QFormat(MEAN_BITS, 0)),
        "meter": files.vector("statistics.meter", meter.means, QFormat(meter.bits, 0)),
        "meter_count": files.vector("statistics.meter_count", meter.counts, QFormat(MEAN_BITS, 0)),
    }
    if statistics.window is not None:
        registers = np.array([statistics.window])
        entries["window"] = files.vector("statistics.window", registers, QFormat(REGISTER_BITS, 0))
    return entries


def _settings(trace: Trace) -> dict[str, Any]:
    """What the control path depends on that is neither a table nor an input."""
    settings = trace.firmware.settings
    smoothing = vars(settings.sequence) | {"speed": int(CONTROL.quantize(settings.sequence.speed))}
    return {
        **{key: getattr(settings.awb, key) for key in ("method", "correction", "vote")},
        "estimators": {name: estimator_codes(each) for name, each in consulted(trace.firmware).items()},
        "algorithms": [name_of(each) for each in settings.algorithms],
        **smoothing,
    }
