import numpy as np
import pytest

import isp
from isp.calibration.flat_fields import measure_shading

Y, X = np.mgrid[-1:1:96j, -1:1:128j]
FALL_OFF = 1 / (1 + 0.4 * (X * X + Y * Y))


def flat(levels):
    return isp.RawFrame(np.rint(levels * 4095).astype(np.uint16), white_level=4095)


@pytest.mark.parametrize("levels", [0.04 * FALL_OFF, np.full_like(X, 0.125)], ids=["dim", "black level"])
def test_a_dark_frame_is_no_flat_field(levels):
    with pytest.raises(isp.IspError, match="too dark"):
        measure_shading(flat(levels))


def test_light_from_one_side_is_named():
    with pytest.warns(isp.IspWarning, match="one side"):
        measure_shading(flat(FALL_OFF * (0.5 + 0.15 * X)))
