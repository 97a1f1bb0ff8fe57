from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import isp
from isp.evaluation.image_errors import METRICS, image_errors
from isp.images.exif import build_exif, named_values
from isp.images.icc import srgb_profile
from isp.images.jpeg_segments import APP1, COMMENT, Segment
from stages.color import chart
from stages.editing.pixels import sample_pixels
from stages.side.polynomial import evaluate


def distance(picture, truth):
    return image_errors(picture.image, truth.image)[METRICS.index("delta_e_2000")]


@pytest.fixture(scope="module")
def render(still_life):
    """Bilinear: other demosaics mix channels at edges, and so small a frame is nearly all edges."""
    return lambda wb, **settings: (
        isp.Pipeline(wb=wb, **settings).replace("demosaic", method="bilinear").run(still_life)
    )


def chart_frame(still_life, colors, kelvin=4200, tint=0.006):
    """Linear sRGB colours, H×W×3, as the simulated camera sees them under one light."""
    white = still_life.profile.white(kelvin, tint)
    raw = colors @ np.linalg.inv(still_life.profile.to_srgb(white)).T * white
    return isp.RawFrame(
        np.rint(raw.clip(0) * 40000).astype(np.uint16), "RGB", xyz_to_camera=still_life.profile
    )


@pytest.mark.parametrize(
    ("wb", "tint"), [("tungsten", None), ("3600K", None), (7500, None), (4000, 0.01), (6500, -0.012)]
)
def test_retuning_matches_rendering_afresh(render, wb, tint):
    capture, fresh = render(5000), render(wb, tint=tint)
    assert distance(isp.retune(capture, wb, tint), fresh) < min(1.5, distance(capture, fresh) / 4)


@pytest.mark.parametrize("wb", ["auto", 2000, 5500])
def test_the_captures_own_white_changes_nothing(render, tmp_path, wb):
    capture = render(wb)
    capture.save(tmp_path / "a.jpg")
    result = isp.retune(tmp_path / "a.jpg", capture.temperature, capture.tint)
    np.testing.assert_array_equal(result.image, isp.read_picture(tmp_path / "a.jpg").image)


def test_a_saved_result_can_be_retuned_again_and_again(render, tmp_path):
    path = tmp_path / "a.jpg"
    render(5500).save(path, quality=100)
    for wb, tint in [(3200, 0.02), (7500, None), (4200, -0.005)]:
        isp.retune(path, wb, tint).save(path, quality=100)
    result = isp.read_picture(path)
    assert result.summary() == pytest.approx(
        {"width": 192, "height": 128, "temperature": 4200, "tint": -0.005}
    )
    assert distance(result, render(4200, tint=-0.005)) < 2.5


def test_the_tint_stays_unless_it_is_given(render):
    assert isp.retune(render(5000, tint=0.008), 3500).mappings.tint == 0.008


def test_a_capture_beyond_the_list_stays_within_reach(render):
    assert isp.retune(render(11000), 6000).mappings.temperature_range == (2500, 11000)


def test_a_users_own_temperatures_set_the_range(render, tmp_path):
    render(5000, temperatures=(2000, 2600, 3500, 6000, 15000)).save(tmp_path / "a.jpg", quality=100)
    assert distance(isp.retune(tmp_path / "a.jpg", 14000), render(14000)) < 1.5
    with pytest.raises(isp.IspError, match="2000 to 15000 K"):
        isp.retune(tmp_path / "a.jpg", 16000)


@pytest.mark.parametrize("side", [1, 6])
def test_small_saturated_objects_on_a_gray_wall_keep_their_colours(still_life, side):
    colors = np.full((900, 1200, 3), 0.25)
    for index, color in enumerate(chart.REFERENCE[:17]):
        colors[400 : 400 + side, 50 * index : 50 * index + side] = color
    frame = chart_frame(still_life, colors)
    before, fresh = (isp.Pipeline(wb=wb, exposure=0).run(frame) for wb in (4200, 6500))
    objects = np.s_[400:401, 0:850:50]
    errors = image_errors(isp.retune(before, 6500).image[objects], fresh.image[objects])
    assert errors[METRICS.index("delta_e_2000_p999")] < 3


@pytest.mark.parametrize("level", [0, 9000, 65535])
def test_a_flat_frame_retunes_like_a_fresh_render(still_life, level):
    frame = replace(chart_frame(still_life, np.zeros((8, 8, 3))), mosaic=np.full((8, 8, 3), level, np.uint16))
    before, fresh = (isp.Pipeline(wb=wb).run(frame) for wb in (5500, 4000))
    assert np.abs(isp.retune(before, 4000).image.astype(int) - fresh.image).max() <= 2


def test_a_spot_made_neutral_finds_the_light(still_life):
    frame = chart_frame(still_life, chart.REFERENCE.reshape(4, 6, 3).repeat(10, 0).repeat(10, 1))
    capture = isp.Pipeline(wb=6500).run(frame)
    result = isp.retune(capture, neutral=(25, 35))
    assert np.ptp(result.image[35, 25]) <= 1
    assert result.mappings.temperature == pytest.approx(4200, abs=120)
    assert result.mappings.tint == pytest.approx(0.0065, abs=0.0015)
    with pytest.raises(isp.IspError, match="no white from 2500 to 8500 K"):
        isp.retune(capture, neutral="25,25")


@pytest.mark.parametrize("orientation", [1, 6])
def test_two_lights_meet_in_a_feathered_edge(render, tmp_path, orientation):
    capture = render(5000)
    picture = isp.Picture(
        capture.image, mappings=capture.mappings, exif=build_exif({"Orientation": orientation})
    )
    height, width = picture.upright.shape[:2]
    mask = np.zeros((height // 4, width // 4), bool)
    mask[:, width // 8 :] = True
    Image.fromarray(mask).save(tmp_path / "mask.png")
    both = isp.retune(picture, 3200, mask=tmp_path / "mask.png", second_wb=7000, feather=4)
    first, second = (isp.retune(picture, wb).upright for wb in (3200, 7000))
    np.testing.assert_array_equal(both.upright[:, :40], first[:, :40])
    np.testing.assert_array_equal(both.upright[:, -40:], second[:, -40:])
    blues = [each[:, width // 2 - 3, 2].mean() for each in (first, both.upright, second)]
    assert (blues[0] - blues[1]) / (blues[0] - blues[2]) == pytest.approx(0.27, abs=0.07)
    assert both.mappings is None


def test_other_programs_metadata_survives(render, tmp_path):
    capture, profile = render(5000), srgb_profile() + b"\0\0\0\0"
    foreign = (Segment(APP1, b"Another program\0"), Segment(COMMENT, b"Our holiday"))
    exif = build_exif({"Orientation": 8, "Artist": "Somebody"})
    isp.Picture(capture.image, mappings=capture.mappings, exif=exif, icc=profile, jpeg_segments=foreign).save(
        tmp_path / "a.jpg"
    )
    isp.retune(tmp_path / "a.jpg", 3200).save(tmp_path / "b.jpg")
    after = isp.read_picture(tmp_path / "b.jpg")
    assert (after.icc, after.jpeg_segments[1:]) == (profile, foreign)
    assert named_values(after.exif) == {"Orientation": 8, "Artist": b"Somebody"}
    assert after.image.shape == capture.image.shape


def test_mappings_without_tint_get_an_approximate_one(render):
    capture, fresh = render(5000), render(5000, tint=0.01)
    plain = isp.Picture(capture.image, mappings=replace(capture.mappings, tint_terms=None))
    assert isp.retune(plain, 4000).mappings.tint_terms is None
    with pytest.warns(isp.IspWarning, match="approximate"):
        assert distance(isp.retune(plain, tint=0.01), fresh) < distance(capture, fresh) / 2


def test_the_authors_file_retunes_by_their_formula(data):
    picture = isp.read_picture(data / "srgb" / "temperature_tuning_reference.jpg")
    small = replace(picture, image=picture.image[::20, ::20])
    share = (1 / 3200 - 1 / 4000) / (1 / 2500 - 1 / 4000)
    matrix = share * picture.mappings.matrices[0] + (1 - share) * picture.mappings.matrices[1]
    expected = evaluate(matrix, sample_pixels(small.image, 999).reshape(3, -1)).clip(0, 1).T * 255
    assert np.abs(isp.retune(small, 3200).image.reshape(-1, 3) - expected).max() < 0.51


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"wb": 9000}, "2500 to 8500 K"),
        ({"wb": "100K"}, "2500 to 8500 K"),
        ({"wb": "warm"}, "tungsten"),
        ({"tint": 0.03}, "-0.0200 to 0.0200"),
        ({"tint": 20}, "It is Duv"),
        ({"tint": float("nan")}, "out of range"),
        ({}, "No new white"),
        ({"wb": 3000, "neutral": (5, 5)}, "Leave out --wb"),
        ({"neutral": (500, 5)}, "not inside"),
        ({"wb": 3000, "second_wb": 5000}, "need a mask"),
        ({"second_wb": 5000, "mask": np.zeros((9, 4))}, "shape"),
        ({"second_wb": 5000, "mask": np.full((2, 3), 7.0)}, "fractions"),
        ({"second_wb": 5000, "mask": np.zeros((2, 3)), "feather": -1}, "feather"),
    ],
)
def test_bad_requests_are_refused_with_the_reason(render, request_, cause):
    with pytest.raises(isp.IspError, match=cause):
        isp.retune(render(5000), **request_)


def test_a_real_capture_retunes_like_a_fresh_render(data):
    frame = isp.read_raw(data / "raw" / "canon_s40_colorchecker.crw")
    before, fresh = (isp.Pipeline(wb=wb).run(frame) for wb in (5500, 3800))
    errors = image_errors(isp.retune(before, 3800).image[::9, ::9], fresh.image[::9, ::9])
    assert errors[METRICS.index("delta_e_2000")] < 1.0


def test_a_standard_light_brings_its_tint_as_in_a_render(render):
    source = render(4000, tint=-0.005)
    assert isp.retune(source, "d65").mappings.tint == pytest.approx(render("D65").tint, abs=1e-5)
    assert isp.retune(source, "D65", 0).mappings.tint == 0
    assert isp.retune(source, 6504).mappings.tint == pytest.approx(-0.005, abs=1e-5)
    everywhere = np.ones(source.image.shape[:2], bool)
    masked = isp.retune(source, mask=everywhere, second_wb="D65")
    assert distance(masked, isp.retune(source, "D65")) < 0.05
