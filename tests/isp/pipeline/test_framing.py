"""Crop and scale."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import isp
from isp.pipeline import executor

PLAIN = {"wb": 4000, "exposure": 0, "temperatures": ()}


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_crop_is_that_rectangle_of_the_upright_picture(small_frame, orientation):
    frame = replace(small_frame, orientation=orientation)
    for hardware in (None, "generic"):
        whole = isp.Pipeline(**PLAIN, hardware=hardware).run(frame).image
        part = isp.Pipeline(**PLAIN, hardware=hardware, crop="7,21,50,33").run(frame).image
        assert np.array_equal(part, whole[21:54, 7:57])


@pytest.mark.parametrize("hardware", [None, "generic"])
@pytest.mark.parametrize("size", [(32, 48), (86, 129), (200, 300), (2, 3)])
def test_scaling_matches_pillows_lanczos_for_any_strips(small_frame, monkeypatch, hardware, size):
    frame = replace(small_frame, orientation=6)
    whole = isp.Pipeline(**PLAIN, hardware=hardware).run(frame).image
    pipeline = isp.Pipeline(**PLAIN, hardware=hardware, resize=size)
    scaled = pipeline.run(frame).image
    error = np.abs(scaled - np.asarray(Image.fromarray(whole).resize(size, Image.Resampling.LANCZOS), int))
    assert min(size) < 8 or error[3:-3, 3:-3].mean() < 0.4
    monkeypatch.setattr(executor, "STRIP_BYTES", 1)
    assert np.array_equal(pipeline.run(frame).image, scaled)


def test_detail_too_fine_for_the_new_size_does_not_alias():
    stripes = np.tile(20000 + 10000 * np.sin(2 * np.pi * 0.3 * np.arange(240)), (24, 1)).astype(np.uint16)
    image = isp.Pipeline(exposure=0, resize="60x6").run(isp.RawFrame(stripes, "MONO")).image
    assert np.ptp(image[:, 3:-3]) <= 1


@pytest.mark.parametrize("aspect", [1, 1.5, 0.8])
def test_sizes_are_those_of_the_picture_with_square_pixels(small_frame, aspect):
    frame = replace(small_frame, pixel_aspect=aspect, orientation=8)
    assert isp.Pipeline(**PLAIN, crop=(3, 5, 61, 47)).run(frame).image.shape == (47, 61, 3)
    assert isp.Pipeline(**PLAIN, crop=(3, 5, 60, 40), resize="0x20").run(frame).image.shape == (20, 30, 3)


def test_framing_keeps_the_mappings_and_warns_of_a_stretch(small_frame):
    with pytest.warns(isp.IspWarning, match="stretched"):
        framed = isp.Pipeline(crop="0,0,100,100", resize="40x20").run(small_frame)
    assert np.array_equal(
        framed.mappings.blend(3000, 0), isp.Pipeline().run(small_frame).mappings.blend(3000, 0)
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"crop": "1,2,3"}, "X,Y,W,H"),
        ({"crop": (0, 0, 0, 4)}, "X,Y,W,H"),
        ({"crop": "150,0,50,10"}, "beyond the picture's 192x128"),
        ({"resize": (10.5, 3)}, "WxH"),
        ({"resize": "0x0"}, "WxH"),
        ({"resize": "60000x0"}, "smaller size"),
    ],
)
def test_a_bad_rectangle_or_size_is_refused(small_frame, keywords, message):
    with pytest.raises(isp.IspError, match=message):
        isp.Pipeline(**PLAIN, **keywords).run(small_frame)


def test_the_scaler_follows_the_manual_in_integers(small_frame):
    capture = isp.Pipeline(**PLAIN, hardware="generic", resize="75x50").tap("gamma", "scale").run(small_frame)
    pixels = capture.taps["gamma"].astype(int)
    for name, new in (("down", 50), ("across", 75)):
        taps, old = capture.registers["scale"][name], len(pixels)
        place = (64 * ((2 * np.arange(new) + 1) * old - new) + new) // (2 * new)
        under = ((place >> 6)[:, None] + 1 - taps.shape[1] // 2 + np.arange(taps.shape[1])).clip(0, old - 1)
        pixels = ((np.einsum("nt,ntmc->mnc", taps[place % 64], pixels[under]) + 2048) >> 12).clip(0, 4095)
        assert (taps.sum(axis=1) == 4096).all()
    assert np.array_equal(pixels, capture.taps["scale"])


@pytest.mark.parametrize(("x", "left"), [(1, 1), (2, 1), (4, 3)])
def test_a_crop_of_wide_pixels_starts_at_the_nearest_sample(small_frame, x, left):
    frame = replace(small_frame, pixel_aspect=1.5)
    registers = isp.Pipeline(wb=4000, crop=(x, 0, 30, 20)).decide(frame)
    assert registers["crop"]["window"].tolist() == [left, 0, 20, 20]
