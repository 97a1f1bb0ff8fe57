"""Checking a description of raw files before any of them is read."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from isp.base.errors import blaming
from isp.frame import RawFrame
from isp.raw.dump import stated_geometry
from isp.raw.sensor import Levels, Sensor
from stages.core.layout import LINEAR

_SIDE = 48


def check_description(raw: Mapping[str, Any]) -> None:
    """Refuse keywords of `read_raw` that contradict each other, and so would fail for every file."""
    sensor = Sensor.of(raw.get("sensor") or None)
    if str(raw.get("packing")).lower() == "camera":  # It picks a reader, and describes no layout.
        raw = {**raw, "packing": None}
    with blaming():
        sensor = sensor.updated(**{name: value for name, value in raw.items() if name != "sensor"})
        if sensor.size and (sensor.bits or sensor.packing):
            stated_geometry(0, sensor.size, sensor)
        top = sensor.white if sensor.white is not None else sensor.bits and (1 << sensor.bits) - 1
        if sensor.black is not None and top is not None and np.min(sensor.black) >= np.max(top):
            raise ValueError(
                f"the white level {top} must lie above the black level {sensor.black}. "
                f"Both are in the sensor's codes. {_likelier_levels(sensor, sensor.black)}"
            )
        if sensor.pattern:  # A frame knows how many levels its pattern takes.
            shape = (_SIDE, _SIDE, 3) if sensor.pattern == LINEAR else (_SIDE, _SIDE)
            black, white = np.zeros_like(sensor.black, float), np.ones_like(sensor.white, float)
            RawFrame(np.zeros(shape, np.uint16), sensor.pattern, black, white)


def _likelier_levels(sensor: Sensor, black: Levels) -> str:
    if sensor.white is None:
        return "Check --bits and --black."
    # Many countries write 1023 as 1.023.
    thousands = round(1000 * float(np.max(sensor.white)))
    if np.max(sensor.white) % 1 and thousands > np.max(black):
        return f"Try --white {thousands}."
    return f"Try --white {(1 << sensor.bits) - 1}." if sensor.bits else "Check --white and --black."
