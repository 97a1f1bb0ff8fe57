import numpy as np
import pytest

import isp
from isp.calibration.flat_fields import FlatField, with_flat_fields

Y, X = np.mgrid[-1:1:96j, -1:1:128j]
FALL_OFF = 1 / (1 + 0.4 * (X * X + Y * Y))


def flat(levels):
    return isp.RawFrame(np.rint(levels * 4095).astype(np.uint16), white_level=4095)


@pytest.mark.parametrize("levels", [0.04 * FALL_OFF, np.full_like(X, 0.125)], ids=["dim", "black level"])
def test_a_dark_frame_is_no_flat_field(levels):
    with pytest.raises(isp.IspError, match="too dark"):
        FlatField.of(flat(levels), isp.Tuning.generic())


def test_light_from_one_side_is_named():
    with pytest.warns(isp.IspWarning, match="one side"):
        FlatField.of(flat(FALL_OFF * (0.5 + 0.15 * X)), isp.Tuning.generic())


def test_each_light_is_named_by_its_colour_and_gets_its_own_grid():
    tuning, colors = isp.Tuning.generic(), np.add.outer(np.arange(96) % 2, np.arange(128) % 2)

    def field(kelvin, red_power):
        levels = 0.8 * tuning.profile.white(kelvin)[colors] * FALL_OFF ** np.where(colors == 0, red_power, 1)
        return FlatField.of(flat(levels), tuning)

    shaded = with_flat_fields(tuning, [field(6500, 1), field(3000, 1.5), field(6500, 1)])
    assert shaded.shading_by_light.kelvins == pytest.approx([3000, 6500], rel=0.01)
    corners = [shaded.shading_at(kelvin)[0, 0, 0] for kelvin in (2500, 4750, 8000)]
    assert corners == pytest.approx([1.8**1.5, (1.8**1.5 + 1.8) / 2, 1.8], rel=0.025)
