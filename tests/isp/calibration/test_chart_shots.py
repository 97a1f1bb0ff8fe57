import numpy as np
import pytest

import isp
from isp.datasets.labelled import LabelledImage
from isp.fitting.chart_reading import read_chart
from isp.fitting.samples import labelled_frame
from stages.arrays import angle_degrees
from stages.color import chart

WHITE = np.array([0.5, 1.0, 0.7])
MATRIX = np.array([[1.7, -0.6, -0.1], [-0.2, 1.5, -0.3], [0.0, -0.5, 1.5]])
PATCHES = chart.REFERENCE @ np.linalg.inv(MATRIX).T * WHITE * 0.8
SIZE = np.array([360, 240])
CENTERS = np.array([[115, 75], [265, 75], [265, 165], [115, 165]])
OUTER = np.array([[281, 181], [99, 59], [99, 181], [281, 59]])


def picture(patches=PATCHES):
    scene = np.tile(WHITE * 0.2, (240, 360, 1))
    scene[55:185, 95:285] = 0.004
    for index, color in enumerate(patches):
        top, left = 62 + 30 * (index // 6), 102 + 30 * (index % 6)
        scene[top : top + 26, left : left + 26] = color
    return scene


@pytest.mark.parametrize(
    "corners", [CENTERS, CENTERS[[2, 0, 1, 3]] + 4, OUTER], ids=["centres", "rough", "outer"]
)
def test_corners_come_in_any_order_and_of_either_kind(corners):
    reading = read_chart(picture(), corners / SIZE)
    assert reading.patches == pytest.approx(PATCHES)
    assert reading.centers * SIZE == pytest.approx(CENTERS, abs=5)


def test_a_mirrored_chart_with_a_clipped_white_is_read():
    clipped = PATCHES.copy()
    clipped[18] = np.nan
    reading = read_chart(picture(clipped)[::-1], CENTERS / SIZE)
    assert reading.patches == pytest.approx(clipped, nan_ok=True)


@pytest.mark.parametrize("portrait", [False, True])
def test_the_chart_is_found_without_corners(portrait):
    pytest.importorskip("colour_checker_detection", exc_type=ImportError)
    reading = read_chart(picture().transpose(1, 0, 2) if portrait else picture(), None)
    assert reading.patches == pytest.approx(PATCHES)


@pytest.mark.parametrize(
    ("corners", "message"), [(CENTERS / SIZE / 4, "do not frame"), (np.full((4, 2), 0.5), "do not enclose")]
)
def test_corners_that_miss_the_chart_are_refused(corners, message):
    with pytest.raises(ValueError, match=message):
        read_chart(picture(), corners)


@pytest.fixture
def shot(tmp_path):
    """A Bayer file without a matrix, from a camera that was held on its side."""
    stored = np.rot90(picture())
    y, x = np.indices(stored.shape[:2])
    mosaic = np.rint(stored[y, x, y % 2 + x % 2] * 4095).astype(np.uint16)
    np.save(tmp_path / "shot.npy", mosaic)
    (tmp_path / "sensor.toml").write_text('pattern = "RGGB"\nbits = 12\norientation = 6\n')
    return tmp_path / "shot.npy", {"sensor": tmp_path / "sensor.toml"}


def test_the_chart_is_masked_and_gives_the_light(shot):
    path, raw = shot
    image, frame = labelled_frame(LabelledImage(path, "shot", corners=OUTER, raw_options=raw), None)
    assert angle_degrees(image.illuminant, WHITE) < 0.6
    masked = np.rot90(frame.mask, -1)
    rows, columns = (np.flatnonzero(masked.any(axis=axis))[[0, -1]] / len(masked) for axis in (1, 0))
    assert rows * 240 == pytest.approx([45, 195], abs=8)
    assert columns * 360 == pytest.approx([85, 295], abs=8)


def test_one_shot_gives_a_sensor_its_matrix(run_isp, shot, tmp_path, recwarn):
    path, raw = shot
    corners = ",".join(map(str, OUTER.ravel()))
    arguments = (
        "--sensor",
        raw["sensor"],
        "--corners",
        corners,
        "--temperature",
        "5000K",
        "-o",
        tmp_path / "t",
    )
    result = run_isp("calibrate", path, *arguments)
    assert "shot.npy: gains 2.0" in result.stdout
    capture = isp.Pipeline(tuning=tmp_path / "t", wb=5000).run(isp.read_raw(path, **raw))
    assert capture.ccm == pytest.approx(MATRIX, abs=0.06)
    assert angle_degrees(capture.illuminant, WHITE) < 0.7
    assert not [warning for warning in recwarn if warning.category is isp.IspWarning]


def test_the_wrong_filter_order_is_named(shot):
    path, raw = shot
    with pytest.warns(isp.IspWarning, match="red and blue look swapped in the chart of shot.npy"):
        isp.calibrate(path, corners=[OUTER], raw={**raw, "pattern": "BGGR"}, cross_validate=False, jobs=1)


def test_corners_must_match_the_shots(shot):
    path, raw = shot
    with pytest.raises(isp.IspError, match="1 shots but 2 sets of corners"):
        isp.calibrate(path, corners=[OUTER, OUTER], raw=raw)
    with pytest.raises(isp.IspError, match=r"shot\.npy: a corner lies outside the 360×240"):
        isp.calibrate(path, corners=[OUTER * 2], raw=raw)
