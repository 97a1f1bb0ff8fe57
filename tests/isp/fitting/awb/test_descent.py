import numpy as np
import pytest

from isp.fitting.awb.descent import descend


@pytest.mark.parametrize("scale", [0, 0.01, 100])
def test_descent_finds_the_bottom_of_a_narrow_bowl_from_near_and_far(scale):
    stiffness, bottom = np.geomspace(1, 50, 40), scale * np.random.default_rng(0).normal(size=40)
    found = descend(lambda x: (stiffness @ (x - bottom) ** 2, 2 * stiffness * (x - bottom)), np.zeros(40), 45)
    np.testing.assert_allclose(found, bottom, atol=1e-3 * scale)
