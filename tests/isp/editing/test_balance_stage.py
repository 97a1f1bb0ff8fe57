import numpy as np
import pytest

import isp
from stages.color import srgb

BENCHMARKS = [[0.5, 0.1, 0.1], [0.1, 0.4, 0.1], [0.4, 0.4, 0.4]]
FRAME = isp.RawFrame(
    np.array([[[30000, 9000, 6000], [9000, 24000, 8000], [26000, 25000, 22000]]], np.uint16)
    .repeat(8, 0)
    .repeat(8, 1),
    "RGB",
    xyz_to_camera=srgb.XYZ_TO_SRGB,
)


@pytest.mark.parametrize(("hardware", "tolerance"), [(None, 0.6), ("generic", 1.5)])
def test_targets_land_on_their_benchmarks_inside_the_pipeline(hardware, tolerance):
    settings = {"wb": (1, 1, 1), "exposure": 0, "style": "neutral"}
    targets = isp.Pipeline(**settings).tap("color_matrix").run(FRAME).taps["color_matrix"][4, 4::8]
    pipeline = isp.Pipeline(**settings, hardware=hardware).insert(
        "multi_color_balance", after="color_matrix", targets=targets, benchmarks=BENCHMARKS
    )
    np.testing.assert_allclose(
        pipeline.run(FRAME).image[4, 4::8], 255 * srgb.encode(BENCHMARKS), atol=tolerance
    )


def test_dependent_targets_are_refused_before_any_frame():
    with pytest.raises(isp.IspError, match="nearly linearly dependent"):
        isp.Pipeline().insert(
            "multi_color_balance",
            after="color_matrix",
            targets=[[0.2] * 3, [0.5] * 3, [0.5, 0.1, 0.1]],
            benchmarks=BENCHMARKS,
        )
