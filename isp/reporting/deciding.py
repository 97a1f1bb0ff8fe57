"""What really decided the white and the matrix: estimators, the user, an algorithm or a register."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from isp.firmware.custom import CustomControl
from isp.firmware.white import real
from isp.pipeline.capture import Capture, Trace
from isp.pipeline.overrides import applied, combined
from stages.arrays import Floats
from stages.control.awb.settings import CONSENSUS, FILTER
from stages.control.matrix_bank import Blend

_NAMED_WEIGHT = 0.1
_SHOWN_WEIGHT = 0.005
_GLOSSES = {FILTER: "a learned filter", CONSENSUS: "the mean of the uncorrected estimates"}
_WEIGHERS = {
    "default": "The default method set the weights.",
    "fb": "The feature-based method (FB) set the weights, from the picture's features.",
    "cb": "The class-based method (CB) chose it, by whether the scene looks indoor or outdoor.",
    "bs": "The best-single method (BS) uses one estimator for every scene.",
}


def white_story(capture: Capture) -> str:
    """A few sentences on where the white came from."""
    trace, settings = capture.trace, capture.trace.firmware.settings
    writer = _writer_of("gains", trace)
    if not capture.weights and "gains" in applied(trace.blocks, trace.given):
        return "The white follows from the gains in the registers that were given."
    if capture.weights:
        story = _estimated(capture)
    elif settings.white.is_stated and _is_as_stated(trace):
        white = settings.white
        story = (
            "The camera's as-shot white was asked for"
            if white.as_shot
            else f"The white was stated as {f'{white.kelvin:g} K' if white.kelvin else 'gains'}"
        ) + ", so no estimator ran."
    else:
        story = f"{_algorithms(trace, 'white')} decided the white."
    if writer:
        gains = ", ".join(f"{gain:.3f}" for gain in capture.gains)
        story += f" The gains that were applied, {gains}, come from {writer}."
    return story


def _estimated(capture: Capture) -> str:
    settings = capture.trace.firmware.settings
    if not capture.trace.statistics.valid.any():
        return "No zone of the frame was usable, so the white is only a fallback."
    subject, stated = "the white", ""
    if settings.white.kelvin is not None:
        subject, stated = "the tint", f"The temperature was stated as {settings.white.kelvin:g} K. "
    elif settings.white.tint is not None:
        subject, stated = "the temperature", "The tint was stated. "
    reason = _WEIGHERS.get(settings.awb.method, "")
    if capture.weights.get(CONSENSUS, 0) > 0.5:
        reason = (
            "Every estimate lies far to one side of the usual lights, so what was learned is not trusted."
        )
    return f"{stated}{shares_text(capture.weights, subject)} {reason}".strip()


def shares_text(weights: Mapping[str, float], subject: str) -> str:
    (first, most), *others = sorted(weights.items(), key=lambda item: -item[1])
    if most > 1 - _SHOWN_WEIGHT:
        return f"{_glossed(first)} alone decided {subject}."
    parts = [f"{_glossed(name)} had {weight:.0%}" for name, weight in others if weight >= _NAMED_WEIGHT]
    if (rest := sum(weight for _, weight in others if weight < _NAMED_WEIGHT)) >= _SHOWN_WEIGHT:
        parts.append(f"the rest had {rest:.0%}")
    opening = (
        f"{_glossed(first)} decided most of {subject}, with {most:.0%} of the weight"
        if most > 0.5
        else f"No one estimator decided {subject}: {_glossed(first)} had {most:.0%} of the weight"
    )
    return "; ".join([opening, *parts]) + "."


def _glossed(name: str) -> str:
    return f"{name} ({_GLOSSES[name]})" if name in _GLOSSES else name


def _is_as_stated(trace: Trace) -> bool:
    """A further algorithm may overrule even a stated white."""
    stated = trace.firmware.white(trace.decision.context.changed(state={}))["white"]
    return trace.decision.white is not None and np.array_equal(stated.rgb, trace.decision.white.rgb)


def _algorithms(trace: Trace, duty: str) -> str:
    """The user's algorithms that can have done this duty: the one of its name, and any further ones."""
    names = [
        f"{each.name} ({getattr(each.function, '__name__', 'function')})"
        for each in trace.firmware.settings.algorithms
        if isinstance(each, CustomControl) and each.name not in {"exposure", "white", "matrix"} - {duty}
    ]
    return f"Your control algorithm {' or '.join(names)}".strip()


def _writer_of(decision: str, trace: Trace) -> str | None:
    """Who wrote the register that holds this decision, if the firmware did not."""
    if decision in applied(trace.blocks, trace.given):
        return "a register that was given"
    if decision in applied(trace.blocks, combined(trace.decision.registers, {})):
        return "a register that your control algorithm wrote"
    return None


def matrix_section(capture: Capture) -> dict[str, Any]:
    """The matrix, and the ``parts`` that it was blended from, if it was."""
    trace, blend = capture.trace, capture.trace.decision.blend
    held = applied(trace.blocks).get("ccm")
    if held and (writer := _writer_of("ccm", trace)):
        return {"story": f"The matrix comes from {writer}.", "parts": [], "result": held.real}
    if blend is None:
        return {
            "story": f"{_algorithms(trace, 'matrix')} decided the matrix.",
            "parts": [],
            "result": capture.ccm,
        }
    source, kelvins = _lights_of(blend, trace)
    weights, matrices = real(blend.weights), real(blend.matrices)
    story = (
        f"{source} holds one matrix for every light."
        if len(weights) == 1
        else f"{source} holds matrices for {len(weights)} lights. Those nearest to the white are blended."
    )
    if held and held.saturated:
        story += " The chip's register cannot hold the result, and has limited it."
    parts = [(kelvins[index], weights[index], matrices[index]) for index in np.flatnonzero(weights)]
    return {"story": story, "parts": sorted(parts, key=lambda part: part[0]), "result": real(blend.matrix)}


def _lights_of(blend: Blend, trace: Trace) -> tuple[str, Floats]:
    """What a blend's matrices belong to, and the temperature of each one's light."""
    firmware, table = trace.firmware, trace.firmware.tuning.matrices
    if table and blend.matrices is table.values:
        return "The tuning", table.kelvins
    name = firmware.matrix.name.removesuffix("web")
    bank = firmware.matrix.bank(name)
    if not np.array_equal(
        blend.matrices, bank.matrices if blend.matrices.dtype.kind == "f" else bank.codes[1]
    ):
        name = firmware.matrix.name
        bank = firmware.matrix.bank(name)
    kelvins = np.array([firmware.profile.temperature(1 / gains)[0] for gains in bank.gains])
    tolerant = ", which allows for errors of an estimated white," * name.endswith("web")
    return f"The {name.upper()} bank{tolerant}", kelvins
