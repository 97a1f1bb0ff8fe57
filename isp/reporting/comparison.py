"""Two renderings of one frame, and where their colours differ."""

import warnings
from math import ceil
from typing import Any

import numpy as np
from matplotlib import colormaps

from isp.base.errors import IspWarning
from isp.frame import RawFrame
from isp.pipeline.capture import Capture
from isp.pipeline.pipeline import Pipeline
from isp.reporting.pictures import embedded, fitted
from stages.arrays import Array, Floats, angle_degrees
from stages.color import srgb
from stages.color.difference import delta_e_2000, linear_to_lab

_LONGEST = 900
_SCALE_TOPS = (1, 2, 5, 10, 20, 50, 100)
# What the page prints as no difference at all.
_SAME_DEGREES = _SAME_STOPS = 0.005
_HELD_DEGREES = 0.1


def comparison_section(frame: RawFrame, first: Capture, other: Pipeline) -> dict[str, Any]:
    """The whole difference and, if the two decided otherwise, its two causes apart."""
    second = other.run(frame)
    angle, stops = _angle(first, second), second.exposure - first.exposure
    section = {
        "pictures": [embedded(fitted(capture.image, _LONGEST)) for capture in (first, second)],
        "scale": embedded(_colored(np.linspace(0, 1, 256)[None]), exact=True),
        "kelvins": (first.temperature, second.temperature),
        "white_angle": angle,
        "stops": stops,
        "whole": difference(first.image, second.image),
        "parts": None,
        "is_decided_alike": angle < _SAME_DEGREES and abs(stops) < _SAME_STOPS,
    }
    if not section["is_decided_alike"]:
        with warnings.catch_warnings(action="ignore", category=IspWarning):  # The run above has given them.
            held = _deciding_as(first, other, second).run(frame)
        if _angle(first, held) < _HELD_DEGREES:  # Registers that were given may not allow it.
            section["parts"] = difference(held.image, second.image), difference(first.image, held.image)
    return section


def _angle(first: Capture, second: Capture) -> float:
    return float(angle_degrees(first.illuminant, second.illuminant))


def _deciding_as(model: Capture, pipeline: Pipeline, own: Capture) -> Pipeline:
    """The pipeline that gave ``own``, with the white and the exposure of ``model``."""
    decided = model.trace.decision.context
    answer = {"gains": decided.gains, "exposure": np.log2(decided.digital_gain or 1)}
    held = pipeline.changed(temperatures=()).control("held_first", lambda _: answer, before="matrix")
    if "matrix" in pipeline.settings.algorithms:
        # A white from an algorithm counts as exact, and would get its matrix from another bank.
        blend, confidence = own.trace.firmware.matrix, own.confidence
        held = held.control(
            "matrix", lambda context: {"ccm": blend(context.changed(confidence=confidence))["ccm"]}
        )
    return held.control("held_last", lambda _: answer)


def difference(first: Array, second: Array) -> dict[str, Any]:
    """ΔE2000 between two pictures, as figures and as a map."""
    # Single pixels, since averages would hide rounding noise; an odd step visits every Bayer site.
    step = ceil(max(first.shape) / _LONGEST) | 1
    if second.shape != first.shape:  # Each pixel is then compared with the one nearest to its place.
        sides = zip(first.shape[:2], second.shape[:2], strict=True)
        second = second[np.ix_(*((2 * np.arange(ours) + 1) * theirs // (2 * ours) for ours, theirs in sides))]
    errors = delta_e_2000(*(_lab(image[::step, ::step]) for image in (first, second)))
    p99 = np.percentile(errors, 99)
    top = next((top for top in _SCALE_TOPS if top >= p99), _SCALE_TOPS[-1])
    figures = {"mean": errors.mean(), "p99": p99, "max": errors.max()}
    return {"map": embedded(_colored(errors / top)), "top": top, "step": step, **figures}


def _lab(image: Array) -> Floats:
    return linear_to_lab(srgb.decode(image / np.iinfo(image.dtype).max))


def _colored(shares: Floats) -> Array:
    return np.asarray(colormaps["magma"](shares.clip(0, 1), bytes=True))[..., :3]


def arithmetic_of(pipeline: Pipeline) -> str:
    hardware = pipeline.settings.hardware
    return hardware.name if hardware else "float"


def labels_of(first: Pipeline, second: Pipeline) -> tuple[str, str]:
    """A short name for each pipeline, from what sets the two apart."""
    traits = [
        (
            arithmetic_of(pipeline),
            pipeline.settings.graph,
            pipeline.settings.style,
            pipeline.settings.awb.method,
            pipeline.settings.matrices.upper(),
        )
        for pipeline in (first, second)
    ]
    differing = [pair for pair in zip(*traits, strict=True) if pair[0] != pair[1]]
    ours, theirs = (", ".join(pair[side] for pair in differing) for side in (0, 1))
    return ours or "this report", theirs or "the other"
