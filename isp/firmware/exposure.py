"""The exposure algorithm."""

from dataclasses import dataclass
from typing import Any

from stages.control.metering import metered_gain
from stages.control.smoothing import Smoothing
from stages.control.statistics import CONTROL
from stages.core.context import Context


@dataclass(frozen=True)
class ExposureControl:
    """Decides the digital gain. In a sequence, what a frame shows takes effect on the next."""

    stops: float | None
    """None for automatic exposure. Either counts from the frame's baseline exposure."""
    smoothing: Smoothing
    fixed: bool

    def __call__(self, context: Context) -> dict[str, Any]:
        target, state = self._target(context), context.state
        applied = state.setdefault("next", target)
        if context.index > 0:
            codes = self.smoothing.step(context.index, CONTROL.quantize(applied), CONTROL.quantize(target))
            state["next"] = float(CONTROL.real(codes))
        return {"digital_gain": applied}

    def _target(self, context: Context) -> float:
        if self.stops is not None:
            gain = 2 ** (self.stops + context.baseline_exposure)
            return float(CONTROL.real(CONTROL.quantize(gain))) if self.fixed else gain
        assert context.statistics is not None
        assert context.statistics.meter is not None
        return metered_gain(context.statistics.meter, least_gain(context)) / CONTROL.one


def least_gain(context: Context) -> int:
    """A ``CONTROL`` code. A gain below one would turn blown highlights grey, which nobody has asked for."""
    return int(CONTROL.quantize(2 ** max(context.baseline_exposure, 0)))
