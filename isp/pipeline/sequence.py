"""The firmware's memory from one frame to the next."""

import numpy as np

from isp.firmware.white_setting import WhiteSetting
from isp.frame import RawFrame
from isp.pipeline.firmware import Firmware, White
from stages.arrays import Array, Codes, unit
from stages.control.smoothing import Smoothing
from stages.control.statistics import CONTROL, Statistics
from stages.control.whites import shares


class Sequencer:
    """Decides each frame's white and exposure from the frames before it, as a streaming chip must."""

    def __init__(self, firmware: Firmware, setting: WhiteSetting, smoothing: Smoothing) -> None:
        self.firmware, self._setting, self._smoothing = firmware, setting, smoothing
        self._index = 0
        self._target: White
        self._next: tuple[White, Array]

    def advance(self, frame: RawFrame, statistics: Statistics, exposure: Array) -> tuple[White, Array]:
        """The white and exposure for this frame. What it shows takes effect on the next."""
        index, estimates = self._index, self._smoothing.estimates(self._index)
        self._index += 1
        if estimates or (index > 0 and self._target.estimate is None):
            self._target = self.firmware.white(self._setting, frame, statistics)
        if index == 0:  # nothing came before, so it starts from its own statistics
            self._next = self._target, exposure
            return self._next
        applied = white, gain = self._next
        gain = self._value(self._smoothing.step(index, self._codes(gain), self._codes(exposure)))
        estimate = self._target.estimate
        if estimate is None:  # a stated white needs no filter and no delay
            self._next = self._target, gain
            return self._target, applied[1]
        confidence = (
            estimate.confidence_code if self.firmware.fixed else CONTROL.quantize(estimate.confidence)
        )
        current, target = (shares(self._codes(each.rgb)) for each in (white, self._target))
        rgb = self._value(self._smoothing.step(index, current, target, int(np.asarray(confidence))))
        self._next = self.firmware.white_of(rgb if self.firmware.fixed else unit(rgb), estimate), gain
        return applied

    def _codes(self, value: Array) -> Codes:
        return value if self.firmware.fixed else CONTROL.quantize(value)

    def _value(self, codes: Codes) -> Array:
        return codes if self.firmware.fixed else CONTROL.real(codes)
