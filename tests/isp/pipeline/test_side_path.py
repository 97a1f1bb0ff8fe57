import numpy as np
import pytest

import isp


@pytest.mark.parametrize("hardware", [None, "generic"])
@pytest.mark.parametrize("wb", ["auto", (2.0, 1.0, 1.5)])
def test_stacked_whites_give_the_mappings_of_one_white_at_a_time(hardware, wb):
    asked = []

    def listen(context):
        asked.append(np.shape(context.gains))

    frame = isp.simulate((48, 32), light="4000K")
    stacked = isp.Pipeline(hardware=hardware, wb=wb, style="vivid")
    first, second = (
        each.run(frame).mappings for each in (stacked, stacked.control("listen", listen, color=True))
    )
    assert asked == [(3,)] * 13
    np.testing.assert_allclose(first.matrices, second.matrices, atol=1e-6)
    np.testing.assert_allclose(first.tint_terms.matrices, second.tint_terms.matrices, atol=1e-3)
