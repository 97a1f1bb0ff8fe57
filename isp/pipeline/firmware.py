"""The control path: from a measurement and the user's settings to the pixel path's registers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from isp.base.errors import IspError
from isp.firmware.white_setting import WhiteSetting
from isp.frame import RawFrame
from isp.pipeline.measure import Measurement
from isp.tuning.controller import Controller
from stages.arrays import Array, Floats, unit
from stages.control.awb.chain import WhiteEstimate
from stages.control.matrix_bank import Blend
from stages.control.metering import metered_gain
from stages.control.statistics import CONTROL, Statistics
from stages.control.whites import WhiteTable, gains_for
from stages.core.layout import MONOCHROME
from stages.core.stage import Registers


@dataclass(frozen=True, eq=False)
class White:
    """The light that a frame is balanced for."""

    rgb: Array
    """Camera RGB at any scale: floats, or ``CONTROL`` codes in fixed point."""
    temperature: float
    tint: float
    estimate: WhiteEstimate | None = None
    """None unless it was estimated."""


class Firmware:
    """One camera's control path. In fixed point, every value that it decides is a ``CONTROL`` code."""

    def __init__(self, controller: Controller, fixed: bool) -> None:
        self.controller, self.fixed = controller, fixed

    def value(self, real: ArrayLike) -> Array:
        return CONTROL.quantize(real) if self.fixed else np.asarray(real, np.float64)

    def real(self, value: ArrayLike) -> Floats:
        return CONTROL.real(value) if self.fixed else np.asarray(value, np.float64)

    def white(self, setting: WhiteSetting, frame: RawFrame, statistics: Statistics) -> White:
        if frame.pattern == MONOCHROME:
            return White(self.value(np.ones(3)), 6504.0, 0.0)
        if setting.kelvin is not None:
            return self.white_at(setting.kelvin, setting.tint or 0.0)
        if setting.gains is not None:
            white = self.white_of(self.value(min(setting.gains) / np.array(setting.gains)))
        elif setting.as_shot:
            if frame.as_shot is None:
                raise IspError("the frame holds no as-shot white balance. Use auto or a temperature.")
            white = self.white_of(self.value(unit(frame.as_shot)))
        else:
            estimate = self.controller.estimate(statistics)
            white = self.white_of(
                np.asarray(estimate.illuminant_code if self.fixed else estimate.illuminant), estimate
            )
        if setting.tint is None:
            return white
        return replace(self.white_at(white.temperature, setting.tint), estimate=white.estimate)

    def white_at(self, kelvin: float, tint: float) -> White:
        return White(self.value(self.controller.profile.white(kelvin, tint)), kelvin, tint)

    def white_of(self, rgb: Array, estimate: WhiteEstimate | None = None) -> White:
        locus = self.white_table if self.fixed else self.controller.profile
        return White(rgb, *locus.temperature(rgb), estimate)

    @cached_property
    def white_table(self) -> WhiteTable:
        return WhiteTable(self.controller.profile)

    def exposure(self, stops: float | None, frame: RawFrame, measurement: Measurement) -> Array:
        if stops is not None:
            return self.value([2 ** (stops + frame.baseline_exposure)])
        code = np.array([metered_gain(measurement.metered)])
        return code if self.fixed else CONTROL.real(code)

    def balanced(self, registers: Registers, white: White) -> tuple[Registers, Blend | None]:
        """``registers`` with the gains and matrix for ``white``, and the blend that gave the matrix."""
        gains = gains_for(white.rgb)
        if registers.layout.pattern == MONOCHROME:
            return replace(registers, gains=gains, matrix=self.value(np.eye(3))), None
        blend = self.controller.matrix(gains, buffered=white.estimate is not None)
        return replace(registers, gains=gains, matrix=blend.matrix), blend
