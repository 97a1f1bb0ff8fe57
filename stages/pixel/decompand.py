"""Decompanding."""

from dataclasses import dataclass

import numpy as np

from stages.core.companding import Companding
from stages.core.lookup import look_up
from stages.core.setup import FrameError, RegisterError, Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step, Strip


@dataclass(frozen=True)
class Decompand(Stage):
    """Make an HDR sensor's codes linear. Later stages are told the linear levels and noise."""

    points: tuple[tuple[int, int], ...] = ()
    """The curve's knees, each a code and its linear value. Without any, the stage is idle."""

    takes = Kind.RAW
    section = "decompand"

    def __post_init__(self) -> None:
        if self.points:
            Companding.of(self.points)

    def program(self, setup: Setup) -> Step | None:
        if not self.points:
            return None
        if setup.input.bits > 16 or setup.input.companding:
            raise FrameError(
                "the frame is linear already. Give the curve once: to the reader, or to this stage."
            )
        stated = Companding.of(self.points)
        knots, values = setup.counts("knot", stated.codes), setup.counts("value", stated.values)
        try:
            curve = Companding.of(np.column_stack([knots, values]))
        except ValueError as error:
            raise RegisterError(f"knot or value is wrong: {error}") from error
        setup.give(bits=curve.bits, companding=curve, signed=False, headroom=0)
        table = curve.table.astype(setup.output.dtype)

        def run(strip: Strip) -> None:
            codes = strip.source
            if codes.dtype != np.uint16:
                codes = np.rint(codes).clip(0, len(table) - 1).astype(np.uint16)
            look_up(codes, 16, table, strip.out)

        return Step(run)
