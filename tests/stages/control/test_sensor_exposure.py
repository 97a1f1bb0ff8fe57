import pytest

from stages.control.sensor_exposure import SensorLimits, split
from stages.control.statistics import CONTROL

ONE = CONTROL.one


@pytest.mark.parametrize(("wanted", "lines"), [(416, 416), (417, 417), (832, 417), (833, 833), (1249, 833)])
def test_the_shutter_takes_the_line_count_nearest_to_whole_periods(wanted, lines):
    """At 60 Hz a period is 416⅔ lines of 20 µs, so 833 lines count as two."""
    limits = SensorLimits(20_000, 2, 1650, ONE // 64, 16 * ONE, 4 * ONE, mains_hz=60)
    assert split(limits, wanted * ONE).lines == lines
