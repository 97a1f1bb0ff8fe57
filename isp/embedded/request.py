"""What the C firmware is told of a frame beside its statistics, and what it cannot be told."""

import math
import zlib

import numpy as np

from isp.firmware.custom import CustomControl
from isp.firmware.exposure import least_gain
from isp.firmware.firmware import Firmware
from isp.pipeline.capture import Trace
from isp.pipeline.overrides import applied
from stages.arrays import Codes
from stages.control.awb.arithmetic import INTEGER
from stages.control.awb.estimators import Estimator, Function, Minkowski, PrincipalComponent
from stages.control.awb.settings import FILTER, SELECTORS
from stages.control.statistics import CONTROL
from stages.core.layout import MONOCHROME
from stages.pixel.color_matrix import ColorMatrix
from stages.pixel.local_tone import LocalTone

VERSION = 1
_AUTO, _STATED, _MONOCHROME = range(3)


def frame_words(trace: Trace) -> Codes:
    """The words of ``statistics.frame.hex``, in the order of docs/firmware.md."""
    context, white, custom = trace.decision.context, trace.decision.white, _custom_names(trace.firmware)
    assert white is not None
    if white.estimate is not None or "white" in custom:
        of_white = [_AUTO, *[0] * 6]
    else:
        mode = _MONOCHROME if context.pattern == MONOCHROME else _STATED
        of_white = [mode, *white.rgb, *CONTROL.quantize(np.asarray(context.gains))]
    if trace.firmware.settings.exposure is None and "digital_gain" not in applied(trace.blocks, trace.given):
        of_exposure = [_AUTO, least_gain(context)]
    else:
        of_exposure = [_STATED, int(CONTROL.quantize(context.digital_gain or 0))]
    heading = [VERSION, 0 if obstacle(trace) else signature(trace), context.index]
    return np.array(
        [*heading, *trace.statistics.valid.shape, *of_white, *of_exposure, *saturation(trace).flat]
    )


def saturation(trace: Trace) -> Codes:
    stages = (block.link.stage for block in trace.blocks)
    return CONTROL.quantize(
        next((each for each in stages if isinstance(each, ColorMatrix)), ColorMatrix()).mix
    )


def maps_tone_locally(trace: Trace) -> bool:
    return any(isinstance(block.link.stage, LocalTone) and block.step for block in trace.blocks)


def consulted(firmware: Firmware) -> dict[str, Estimator]:
    """The estimators that have a say in the white, in the order of the tables."""
    settings, model = firmware.settings.awb, firmware.white.estimator.model
    if settings.method in SELECTORS or settings.method == FILTER:
        assert model is not None
        names = model.experts
    else:
        names = (settings.method.partition("+")[0],)
    return {name: settings.all_estimators()[name] for name in names}


def estimator_codes(estimator: Estimator) -> dict[str, int]:
    """An estimator's parameters as firmware holds them. A function has none."""
    if isinstance(estimator, PrincipalComponent):
        return {"per_mille": estimator.per_mille}
    if not isinstance(estimator, Minkowski):
        return {}
    power = 0 if estimator.norm == math.inf else estimator.norm / (2 if estimator.order else 1)
    power_code, variance = INTEGER.number([power, estimator.sigma**2]).tolist()
    return {"order": estimator.order, "power": power_code, "variance": variance}


def obstacle(trace: Trace) -> str | None:
    """Why C cannot reach this frame's decisions, and what to do about it."""
    firmware, white = trace.firmware, trace.decision.white
    if custom := _custom_names(firmware):
        return f"the control algorithm {custom[0]} is Python. Export without it, and add it to isp.c."
    for name, estimator in consulted(firmware).items():
        if isinstance(estimator, Function):
            return f"the estimator {name} is Python. Export without it, or give its order, norm and sigma."
    asked = firmware.settings.white
    if white and white.estimate and (asked.tint is not None or asked.kelvin is not None):
        return (
            "it has no temperatures, so it cannot estimate only a white's temperature or only its tint. "
            "State both --wb and --tint, or neither."
        )
    return None


def signature(trace: Trace) -> int:
    """Above zero, and the same for all exports that one build of the firmware decides alike."""
    firmware, statistics, meter = trace.firmware, trace.statistics, trace.statistics.meter
    assert meter is not None
    awb = firmware.settings.awb
    estimators = [estimator_codes(each) for each in consulted(firmware).values()]
    method = awb.method, awb.correction, awb.vote, estimators, firmware.settings.sequence
    blocks = statistics.bits, statistics.ratios, statistics.window is None, len(meter.histogram), meter.bits
    digest = zlib.crc32(repr((method, blocks)).encode())
    for table in firmware.tables().values():
        digest = zlib.crc32(table.astype("<i8").tobytes(), digest)
    return digest % CONTROL.max_code + 1


def _custom_names(firmware: Firmware) -> list[str]:
    """The user's algorithms, but for those that a stated white or exposure replaces."""
    settings = firmware.settings
    return [
        each.name
        for each in settings.algorithms
        if isinstance(each, CustomControl) and not settings.states(each.name)
    ]
