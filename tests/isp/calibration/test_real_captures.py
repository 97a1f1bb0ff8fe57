import numpy as np
import pytest
import rawpy

import isp
from isp.datasets.chart_geometry import sample_points
from isp.datasets.table import read_table
from stages.arrays import angle_degrees
from stages.color import chart, srgb

S40_CENTERS = np.array([[0.153, 0.189], [0.829, 0.184], [0.829, 0.723], [0.156, 0.728]])
DUMP = {"size": (2592, 1536), "pattern": "GRBG", "bits": 8, "black": 12.5}
SHOTS = {
    "indoor1": ([0.240, 0.769, 0.409, 0.774, 0.408, 0.940, 0.245, 0.931], [1.32, 1, 3.07]),
    "outdoor4": ([0.278, 0.687, 0.351, 0.694, 0.348, 0.769, 0.273, 0.761], [1.89, 1, 1.91]),
}


def chart_angles(path):
    """The patches' mean angle to the reference colours in our rendering, and in LibRaw's."""

    def patches(image):
        x, y = np.moveaxis((sample_points(S40_CENTERS, 0.2, 30) * image.shape[1::-1]).astype(int), -1, 0)
        return image[y, x].astype(float)

    frame = isp.read_raw(path)
    unbalanced = isp.Pipeline(wb=(1, 1, 1), exposure=0).tap("demosaic").run(frame).taps["demosaic"]
    white = chart.white_of(patches(unbalanced).mean(axis=1))
    gains = (white.max() / white).tolist()
    ours = isp.Pipeline(wb=gains, style="neutral", depth=16).run(frame).image
    with rawpy.imread(str(path)) as raw:
        theirs = raw.postprocess(
            user_wb=[*gains, gains[1]], gamma=(1, 1), no_auto_bright=True, output_bps=16, half_size=True
        )
    rendered = (srgb.decode(patches(ours) / 65535), patches(theirs))
    return [angle_degrees(each.mean(axis=1), chart.REFERENCE.clip(0)).mean() for each in rendered]


def test_a_real_chart_is_rendered_as_faithfully_as_by_libraw(data):
    ours, libraws = chart_angles(data / "raw" / "canon_s40_colorchecker.crw")
    assert ours <= libraws + 0.5


def test_chart_shots_calibrate_a_sensor_without_a_matrix(data):
    paths = [data / "raw" / f"infiniteisp_{name}_cc_2592x1536_u8_grbg.raw" for name in SHOTS]
    corners, gains = zip(*SHOTS.values(), strict=True)
    result = isp.calibrate(paths, corners=corners, raw=DUMP, cross_validate=False, jobs=1)
    assert np.array([shot["gains"] for shot in result.shots()]) == pytest.approx(np.array(gains), rel=0.02)
    assert not result.tuning.profile.assumed


@pytest.mark.parametrize(("name", "mean"), [("nus8", 2.64), ("gehler_shi", 3.13)])
def test_the_projective_correction_is_the_authors_on_every_image(data, name, mean):
    result = isp.evaluate_awb(data / "apap" / f"{name}.csv", ["gray_world+projective"], jobs=1)
    rows = read_table(data / "apap" / f"{name}_gray_world_corrected.csv", ["file"])
    theirs = [row.numbers(f"projective_{channel}" for channel in "rgb") for row in rows]
    ours = np.column_stack([result.columns[f"gray_world+projective_{channel}"] for channel in "rgb"])
    assert angle_degrees(ours, theirs).max() < 0.01
    assert result.errors["gray_world+projective"].mean() == pytest.approx(mean, abs=0.01)


def test_the_shipped_tuning_knows_what_it_was_fitted_to(data):
    assert isp.evaluate_awb(data / "gehler_shi", ["pca"], camera="Canon EOS-1D", jobs=1).seen == 86
