"""Whatever a configuration or hardware file holds, the result is a picture or our own error."""

from contextlib import suppress

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import isp

FRAME = isp.RawFrame(np.random.default_rng(0).integers(0, 256, (12, 12), np.uint8), xyz_to_camera=np.eye(3))
WORDS = ["auto", "wrap", "half-even", "UQ1.0", "UQ16.16", "Q2.1", "gamma", "defects", "fb", "1,2,3", ""]
scalars = st.sampled_from([*WORDS, True, -1, 0, 1, 2, 8, 16, 64, 2**62, 0.5, float("nan"), float("inf")])
values = st.one_of(
    scalars, st.lists(scalars, max_size=3), st.lists(st.lists(scalars, max_size=2), max_size=2)
)
STAGES = ["black_level", "shading", "white_balance", "demosaic", "color_matrix", "gamma", "statistics", "awb"]
KEYS = {
    "hardware": ["pixel_bits", "rounding", "overflow", "accumulator_bits", "name", *STAGES]
    + [
        f"{stage}.{key}"
        for stage in STAGES
        for key in ("bits", "coefficient", "segments", "grid", "bypass", "ratio")
    ],
    "config": [
        "wb",
        "tint",
        "exposure",
        "style",
        "awb",
        "awb.method",
        "awb.estimators",
        "matrices",
        "temperatures",
    ]
    + ["sequence", "sequence.speed", "remove", "tap", "stages", "tuning", "hardware"]
    + [
        f"stages.{stage}.{key}"
        for stage in ("tone", "statistics", "defects")
        for key in ("use", "after", "lift", "rows")
    ],
}


@pytest.mark.parametrize("kind", KEYS)
@settings(max_examples=400)
@given(st.data())
def test_only_our_own_errors_come_out(tmp_path, kind, source):
    table = source.draw(values)
    for key in reversed(source.draw(st.sampled_from(KEYS[kind])).split(".")):
        table = {key: table}
    (tmp_path / "a.toml").write_text(tomli_w.dumps(table))
    with suppress(isp.IspError):
        assert isp.Pipeline(**{kind: tmp_path / "a.toml"}).run(FRAME).image.shape == (12, 12, 3)
