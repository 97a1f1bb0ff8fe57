import contextlib

import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import isp
from isp.base.array_file import load_arrays, save_arrays
from isp.editing.fix_model import KIND, MAX_MODEL_BYTES, SHIPPED
from isp.evaluation.image_errors import METRICS, image_errors
from isp.images.exif import build_exif
from isp.images.icc import srgb_profile
from stages.editing.histogram import BINS, SIZE, rgb_uv_histogram
from stages.editing.neighbors import NeighborModel
from tools.fuzz import fix_model as fuzz_target


def distance(image, truth):
    return image_errors(image, truth)[METRICS.index("delta_e_2000")]


@pytest.fixture(scope="module")
def too_blue(still_life):
    return isp.Pipeline(wb=2850).run(still_life).image


def test_the_histogram_follows_the_papers_equations():
    image = np.array([[[200, 100, 50], [30, 30, 30]]], np.uint8)
    layers = rgb_uv_histogram(image).reshape(3, BINS, BINS)
    share = np.linalg.norm([200, 100, 50]) / (np.linalg.norm([200, 100, 50]) + np.linalg.norm([30] * 3))
    # log 2 and log 4 lie 6.5 and 13.0 bins from the centre.
    for layer, place in zip(layers, [(36, 42), (23, 36), (17, 23)], strict=True):
        assert (layer[place] ** 2, layer[30, 30] ** 2) == pytest.approx((share, 1 - share))


def test_the_nearest_25_are_weighted_by_distance_however_far_they_are():
    features = np.sqrt(1e4 + 0.01 * np.arange(40.0))[:, None]
    model = NeighborModel(
        np.zeros(SIZE), np.zeros((1, SIZE)), features, np.arange(40.0)[:, None, None] * np.ones((3, 11))
    )
    expected = np.average(np.arange(25), weights=np.exp(-0.01 * np.arange(25) / (2 * 0.25**2)))
    np.testing.assert_allclose(model.mapping_for(np.zeros((2, 2, 3), np.uint8)), expected)


def test_the_shipped_model_is_as_the_paper_gives_it_and_under_5_mb():
    assert SHIPPED.stat().st_size < 5_000_000
    assert isp.FixModel.load(SHIPPED).neighbors.components.shape == (55, 60 * 60 * 3)


@pytest.mark.parametrize("wb", [2850, 7500])
def test_a_cast_from_a_camera_that_it_never_saw_is_halved(still_life, wb):
    wrong, truth = (isp.Pipeline(wb=each).run(still_life) for each in (wb, "as-shot"))
    fixed = isp.fix(wrong)
    assert distance(fixed.image, truth.image) < distance(wrong.image, truth.image) / 2
    assert fixed.mappings is None


def test_the_authors_set_2_pair(data):
    truth = isp.read_picture(data / "srgb" / "set2_truth.png").image
    assert distance(isp.fix(data / "srgb" / "set2_input.png").image[::3, ::3], truth[::3, ::3]) <= 5.0


def test_depth_alpha_and_rotation_pass_through(too_blue, tmp_path):
    alpha = np.full(too_blue.shape[:2], 40000, np.uint16)
    isp.Picture(too_blue * np.uint16(257), alpha=alpha, exif=build_exif({"Orientation": 6})).save(
        tmp_path / "a.png"
    )
    isp.fix(tmp_path / "a.png").save(tmp_path / "b.tif")
    result = isp.read_picture(tmp_path / "b.tif")
    assert (result.image.dtype, result.orientation) == (np.uint16, 6)
    np.testing.assert_array_equal(result.alpha, alpha)
    assert distance(result.image, isp.fix(too_blue).image) < 0.5


def test_what_is_transparent_has_no_say(too_blue):
    alpha = np.full(too_blue.shape[:2], 255, np.uint8)
    alpha[:, :90] = 0
    painted = too_blue.copy()
    painted[:, :90] = (255, 120, 0)
    first, second = (isp.fix(isp.Picture(image, alpha=alpha)).image[:, 90:] for image in (too_blue, painted))
    np.testing.assert_array_equal(first, second)


def test_adobe_rgb_gives_the_same_picture_in_srgb(too_blue, tmp_path):
    adobe = imagecodecs.cms_profile("adobergb")
    wide = imagecodecs.cms_transform(too_blue * np.uint16(257), srgb_profile(), adobe, colorspace="rgb")
    isp.fix(isp.Picture(wide, icc=adobe)).save(tmp_path / "a.png")
    result = isp.read_picture(tmp_path / "a.png")
    assert result.icc == srgb_profile()
    assert distance(result.image, isp.fix(too_blue).image) < 0.7


@pytest.mark.parametrize("level", [0, 255])
def test_black_stays_black_and_white_stays_light(level):
    assert np.abs(isp.fix(np.full((1, 1, 3), level, np.uint8)).image.astype(int) - level).max() < 12


def test_a_model_from_pairs_learns_their_correction(too_blue, tmp_path):
    truth = too_blue[..., ::-1]
    isp.Picture(too_blue).save(tmp_path / "a_input_1.png")
    isp.Picture(truth).save(tmp_path / "a_truth.png")
    with pytest.warns(isp.IspWarning, match="only 1 pairs"):
        isp.train_fix_model(tmp_path, jobs=1).save(tmp_path / "own.model")
    assert distance(isp.fix(too_blue, tmp_path / "own.model").image, truth) < 0.5

    isp.Picture(truth[:9]).save(tmp_path / "a_input_2.png")
    with pytest.raises(isp.IspError, match="differs in size"):
        isp.train_fix_model(tmp_path, jobs=1)
    isp.Picture(truth).save(tmp_path / "b_input.png")
    with pytest.raises(isp.IspError, match="no partner named b_truth"):
        isp.train_fix_model(tmp_path, jobs=1)


def test_version_1_opens(samples):
    model = isp.FixModel.load(samples / "fix_v1.model")
    assert model.summary() == {"pairs": 2, "scenes": 1, "components": 2, "credit": "Two flat colours."}
    fixed = isp.fix(np.full((4, 4, 3), (90, 120, 180), np.uint8), model)
    np.testing.assert_allclose(fixed.image, 120, atol=1)


@pytest.mark.parametrize(
    ("version", "change", "cause"),
    [
        (2, {}, "version 2"),
        (1, {"mean": np.zeros(5, np.float16)}, "do not fit"),
        (1, {"mappings": np.full((2, 3, 11), 1e300)}, "do not fit"),
    ],
)
def test_a_bad_model_is_refused(samples, tmp_path, version, change, cause):
    header, arrays = load_arrays(samples / "fix_v1.model", KIND, 1, MAX_MODEL_BYTES)
    save_arrays(tmp_path / "bad", KIND, version, {**header, "version": version}, arrays | change)
    with pytest.raises(isp.IspError, match=cause):
        isp.FixModel.load(tmp_path / "bad")


@given(
    st.sampled_from(fuzz_target.seeds()), st.integers(0, 150) | st.integers(0, 1000), st.binary(max_size=4)
)
def test_only_our_own_error_comes_out(seed, position, patch):
    with contextlib.suppress(isp.IspError):
        fuzz_target.parse(seed[:position] + patch + seed[position + len(patch) :])
