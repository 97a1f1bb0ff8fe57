"""Around a stage's work: the aligning of its inputs, and the check of what a user's stage gave."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fixedpoint.modes import Rounding
from fixedpoint.rounding import shift_right
from stages.core.signal import Kind, Signal
from stages.core.stage import Step, Strip


def of_one_width(inputs: Sequence[Signal]) -> list[Signal]:
    """The inputs, with the codes of each as wide as the first's, so that a kernel can add them."""
    first = inputs[0]
    return [
        each._replace(bits=first.bits) if each.integer and Kind.RAW not in (each.kind, first.kind) else each
        for each in inputs
    ]


def aligning(step: Step, inputs: Sequence[Signal], wanted: Sequence[Signal]) -> Step:
    shifts = [given.bits - each.bits for given, each in zip(inputs, wanted, strict=True)]
    if not any(shifts):
        return step

    def run(strip: Strip) -> Any:
        sources = [
            shift_right(source.astype(np.int32), shift, Rounding.TRUNCATE).astype(signal.dtype)
            if shift
            else source
            for source, shift, signal in zip(strip.sources, shifts, wanted, strict=True)
        ]
        return step.run(strip._replace(sources=sources))

    return Step(run, step.halo, step.rows)


def checking(step: Step, output: Signal) -> Step:
    """The kernels that follow trust a signal's range, and would read beyond their tables."""

    def run(strip: Strip) -> None:
        returned = step.run(strip)
        if isinstance(returned, np.ndarray) and not np.may_share_memory(returned, strip.out):
            raise ValueError(
                "its work returned an array. Fill strip.out instead, as in strip.out[:] = result."
            )
        low, high = strip.out.min(), strip.out.max()
        if not output.floor <= low <= high <= output.ceiling:
            raise ValueError(
                f"it gave samples from {low:g} to {high:g}, but its signal runs from {output.floor} to "
                f"{output.ceiling}. Limit them with isp.finish, or widen the signal with setup.give."
            )

    return Step(run, step.halo, step.rows)
