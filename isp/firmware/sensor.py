"""The firmware's hold on a sensor, whose registers act some frames after they are written."""

from collections import deque

from stages.control.sensor_exposure import SensorLimits, Setting, next_total, split
from stages.control.statistics import Meter


class SensorControl:
    """The digital gain waits with the shutter and the analogue gain, so that all three meet in one frame."""

    def __init__(self, limits: SensorLimits, delay: int, total: int) -> None:
        self._limits, self._total = limits, total
        self._waiting = deque([split(limits, total)] * delay)

    @property
    def setting(self) -> Setting:
        """What the coming frame is exposed with."""
        return self._waiting[0]

    def advance(self, meter: Meter) -> None:
        """Take that frame's meter, and set the frame ``delay`` after it."""
        self._total = next_total(self._limits, self._total, self._waiting.popleft(), meter)
        self._waiting.append(split(self._limits, self._total))
