"""From a file on disk to an upright picture, for each layout and orientation."""

from dataclasses import replace

import numpy as np
import pytest
import rawpy
from PIL import Image, ImageOps

from isp import Pipeline, RawFrame, read_raw, simulate, write_dng
from isp.raw.four_color import frame_of_four_colors
from isp.raw.libraw import read_maker_format
from stages.color.adaptation import BRADFORD
from stages.color.srgb import D65

X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"


@pytest.fixture(scope="module")
def linear():
    return simulate((241, 163), pattern="RGB", noise=0)


def sampled(linear, pattern):
    colors = np.tile(RawFrame(linear.mosaic[..., 0], pattern).layout.colors[0], (200, 200))[:163, :241, None]
    return replace(linear, mosaic=np.take_along_axis(linear.mosaic, colors, 2)[..., 0], pattern=pattern)


@pytest.fixture
def render(tmp_path):
    def through_a_file(frame, **tags):
        write_dng(tmp_path / "a.dng", frame, tags=tags)
        pipeline = Pipeline(wb="as-shot", style="neutral", exposure=0, temperatures=())
        return pipeline.run(read_raw(tmp_path / "a.dng")).image

    return through_a_file


def difference(first, second):
    assert first.shape == second.shape
    return np.abs(first.astype(float) - second).mean()


@pytest.mark.parametrize("pattern", ["RGGB", "GRBG", "GBRG", "BGGR", X_TRANS])
def test_each_mosaic_with_an_odd_crop_renders_like_the_linear_frame(render, linear, pattern):
    picture = render(sampled(linear, pattern), DefaultCropOrigin=(3, 1), DefaultCropSize=(235, 159))
    assert difference(picture, render(linear)[1:160, 3:238]) < 3


def test_monochrome_renders_gray(render, linear):
    picture = render(replace(linear, mosaic=linear.mosaic[..., 1], pattern="MONO"))
    assert (picture == picture[..., :1]).all()
    assert difference(picture[..., 1], render(linear)[..., 1]) < 6


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientations_agree_with_pillow_and_libraw(render, linear, tmp_path, orientation):
    frame = sampled(linear, "RGGB")
    stored = Image.fromarray(render(frame))
    stored.getexif()[274] = orientation
    picture = render(replace(frame, orientation=orientation))
    assert np.array_equal(picture, ImageOps.exif_transpose(stored))
    path = tmp_path / "a.dng"
    with rawpy.imread(str(path)) as raw:
        theirs = raw.postprocess(
            use_camera_wb=True, no_auto_bright=True, adjust_maximum_thr=0, gamma=(2.4, 12.92)
        )
    assert difference(picture, theirs) < 2
    with path.open("rb") as stream:
        assert read_maker_format(stream, path.stat().st_size, str(path)).orientation == orientation


@pytest.mark.parametrize("pattern", ["GBRG", X_TRANS, "RGB"])
def test_libraws_description_of_a_file_agrees_with_its_tags(linear, tmp_path, pattern):
    path, frame = tmp_path / "a.dng", linear if pattern == "RGB" else sampled(linear, pattern)
    write_dng(path, frame)
    with path.open("rb") as stream:
        theirs = read_maker_format(stream, path.stat().st_size, str(path))
    assert (theirs.pattern, theirs.black_level, theirs.white_level) == (pattern, 512, 16383)
    assert (theirs.mosaic == frame.mosaic).all()
    assert theirs.profile.white(6504) == pytest.approx(frame.profile.white(6504), abs=0.002)


@pytest.mark.parametrize(("scale", "shape"), [((2, 1), (163, 482, 3)), ((1, 2), (326, 241, 3))])
def test_pixels_that_are_not_square_are_stretched(render, linear, scale, shape):
    assert render(sampled(linear, "RGGB"), DefaultScale=scale).shape == shape


def test_gain_maps_undo_vignetting(render, linear):
    frame = sampled(linear, "GRBG")
    darkened = np.rint((frame.mosaic - 512.0) / np.linspace(1, 2.5, 241) + 512).astype(np.uint16)
    picture = render(replace(frame, mosaic=darkened, shading=np.broadcast_to([1, 2.5], (3, 2, 2))))
    assert difference(picture, render(frame)) < 0.5


def test_baseline_exposure_adds_its_stops(render, linear):
    halved = replace(linear, white_level=512 + 2 * (16383 - 512), baseline_exposure=1)
    assert difference(render(halved), render(linear)) < 0.5


def test_four_colors_keep_their_tristimulus_and_blow_to_white():
    cell, xyz = np.array([[0, 1], [3, 2]]), np.array([0.3, 0.2, 0.1])
    matrix = np.array([[-0.5, 1.0, 0.2], [0.5, -0.1, 0.4], [-0.6, 1.1, 0.6], [-0.3, 1.2, 0.1]])
    mosaic = np.tile(np.rint(100 + 10_000 * matrix @ xyz)[cell], (4, 6)).astype(np.uint16)
    mosaic[:, 9::2] = 10_100
    levels = np.full(4, 100.0), np.full(4, 10_100.0)
    frame = frame_of_four_colors(mosaic, cell, "GMCY", *levels, matrix, matrix @ D65, {})
    found = np.linalg.solve(BRADFORD, frame.mosaic[0, 0])
    assert found / found.sum() == pytest.approx(xyz / xyz.sum(), abs=1e-3)
    assert (frame.mosaic[:, 9:] == 65535).all()
