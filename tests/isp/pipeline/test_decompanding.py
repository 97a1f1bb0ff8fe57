"""An HDR sensor's curve, undone by the reader or by the stage."""

import numpy as np
import pytest

import isp

POINTS = [(2048, 2048), (3040, 65536), (4095, 1048575)]
CODES, VALUES = np.transpose([(0, 0), *POINTS])
DUMP = {"size": "128x96", "pattern": "RGGB", "bits": 12, "black": 168}
SHOT = 2e-5

pytestmark = pytest.mark.filterwarnings("ignore::isp.IspWarning")


@pytest.fixture
def dump(tmp_path):
    light = np.tile(np.geomspace(2e-3, 0.3, 8).repeat(16), (96, 1))
    linear = np.random.default_rng(0).normal(light, np.sqrt(SHOT * light)) * (VALUES[-1] - 168) + 168
    np.rint(np.interp(linear, VALUES, CODES)).astype("<u2").tofile(tmp_path / "hdr.raw")
    return tmp_path / "hdr.raw", light


@pytest.mark.parametrize("hardware", [None, "generic"])
def test_the_stage_and_the_reader_agree_on_pixels_levels_and_noise(dump, hardware):
    (path, light), seen = dump, []

    def spy(mosaic, context):
        seen.append((context.white_level.max(), context.noise.shot[1]))
        return mosaic

    pipeline = isp.Pipeline(hardware=hardware).insert(spy, after="statistics", color=False).tap("black_level")
    read = pipeline.run(isp.read_raw(path, **DUMP, decompand=POINTS))
    staged = pipeline.insert("decompand", before="black_level", points=POINTS).run(isp.read_raw(path, **DUMP))
    assert np.array_equal(read.image, staged.image)
    assert seen[0] == seen[1]
    assert seen[0] == (1048575, pytest.approx(SHOT, rel=0.3))
    means = staged.taps["black_level"].mean(axis=0) / (16383 if hardware else 1)
    assert np.allclose(means, light[0], rtol=0.04)


def test_an_option_and_a_sensor_file_state_the_same_curve(dump, tmp_path):
    (tmp_path / "s.toml").write_text(f"decompand = {[list(point) for point in POINTS]}")
    by_text = isp.read_raw(dump[0], **DUMP, decompand="2048:2048, 3040:65536, 4095:1048575")
    assert np.array_equal(by_text.mosaic, isp.read_raw(dump[0], **DUMP, sensor=tmp_path / "s.toml").mosaic)
    with pytest.raises(isp.IspError, match="linear already"):
        isp.Pipeline().insert("decompand", before="black_level", points=POINTS).run(by_text)


@pytest.mark.parametrize(
    "curve",
    ["2048", [1, 2], [(9, 9), (5, 20)], [(9, 30), (20, 20)], [(65536, 4095)], [(4095, 1 << 25)], [(1.5, 2)]],
)
def test_a_bad_curve_is_refused(dump, curve):
    with pytest.raises(isp.IspError, match=r"knee|first"):
        isp.read_raw(dump[0], **DUMP, decompand=curve)
