from dataclasses import replace

import numpy as np
import pytest

import isp
from isp.images.picture import turn_as_stored
from isp.verification.costs import costs_of

PLAIN = isp.Pipeline(wb=(1, 1, 1), exposure=0, temperatures=())
FLOAT = PLAIN.insert("yuv", after="gamma")
FIXED = FLOAT.changed(hardware="generic")


@pytest.mark.parametrize(
    ("parameters", "white", "red", "blue"),
    [
        ({}, (235, 128, 128), (63, 102, 240), (32, 240, 118)),
        ({"matrix": "BT.601"}, (235, 128, 128), (81, 90, 240), (41, 240, 110)),
        ({"matrix": 601, "range": "full"}, (255, 128, 128), (76, 85, 255), (29, 255, 107)),
    ],
)
def test_colour_bars_have_the_standards_codes(parameters, white, red, blue):
    for rgb, codes in (((1, 1, 1), white), ((1, 0, 0), red), ((0, 0, 1), blue)):
        flat = np.tile(rgb, (2, 2, 1))
        exact = FIXED.replace("yuv", **parameters).apply(flat * 4095, first="yuv")
        real = FLOAT.replace("yuv", **parameters).apply(flat * 1.0, first="yuv")
        assert (exact == codes).all()
        assert np.abs(real * 256 - codes).max() <= 0.501


@pytest.mark.parametrize(("subsampling", "down"), [("420", (0, 2, 2)), ("4:2:2", (0, 4, 0))])
def test_integers_follow_the_manual(small_frame, subsampling, down):
    capture = FIXED.replace("yuv", subsampling=subsampling).tap("gamma", "yuv").run(small_frame)
    registers, rgb = capture.registers["yuv"], capture.taps["gamma"].astype(np.int64)
    padded, (height, width, _) = np.pad(rgb, ((1, 1), (1, 1), (0, 0)), "reflect"), rgb.shape
    sums = sum(
        weight * padded[y : y + height, x : x + width]
        for (y, x), weight in np.ndenumerate(np.outer(down, (1, 2, 1)))
    )
    totals = np.dstack([16 * rgb @ registers["matrix"][0], sums @ registers["matrix"][1:].T])
    assert (capture.taps["yuv"] == (totals + (registers["offset"] << 20) + (1 << 19)) >> 20).all()
    assert (registers["matrix"][1:].sum(axis=1) == 0).all()
    assert (capture.yuv.v == capture.taps["yuv"][:: 1 + (subsampling == "420"), ::2, 2]).all()
    assert costs_of(capture)["yuv"] == (19, 2 * width * 3 * 12, 6)


@pytest.mark.parametrize("subsampling", ["420", "422"])
@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_turned_sensor_gives_the_planes_of_an_upright_one(small_frame, orientation, subsampling):
    pixels = np.random.default_rng(0).integers(0, 65536, (7, 9, 3), np.uint16)
    upright = isp.RawFrame(pixels, "RGB", xyz_to_camera=small_frame.profile)
    turned = replace(upright, mosaic=turn_as_stored(pixels, orientation).copy(), orientation=orientation)
    wanted, found = (
        FIXED.replace("yuv", subsampling=subsampling).run(each).yuv for each in (upright, turned)
    )
    assert found.u.shape == (4 if subsampling == "420" else 7, 5)
    assert all((getattr(found, plane) == getattr(wanted, plane)).all() for plane in "yuv")


def test_the_picture_is_decoded_after_any_stage_on_yuv(small_frame):
    def gray(yuv):
        yuv[..., 1:] = 0.5
        return yuv

    assert np.abs(FLOAT.run(small_frame).image - PLAIN.run(small_frame).image.astype(int)).mean() < 2.5
    deep = FLOAT.changed(depth=16).run(small_frame)
    assert (deep.image >> 8 == FLOAT.run(small_frame).image).all()
    capture = FLOAT.insert(gray, after="yuv").changed(temperatures=None).run(small_frame)
    assert not np.ptp(capture.image, axis=2).any()


def test_wider_samples_only_add_fraction_bits(small_frame):
    wide = FIXED.changed(hardware=isp.Hardware.load("generic").changed(yuv={"bits": 10}))
    assert (wide.apply(np.full((2, 2, 3), 4095), first="yuv") == (940, 512, 512)).all()
    assert np.abs(wide.run(small_frame).yuv.y - FIXED.run(small_frame).yuv.y.astype(int)).max() <= 1


def test_a_chips_registers_mean_the_same_in_floats(small_frame):
    registers = FIXED.replace("yuv", matrix="bt601").decide(small_frame)
    found, wanted = FLOAT.run(small_frame, registers), FIXED.run(small_frame, registers)
    assert np.abs(found.yuv.y - wanted.yuv.y.astype(int)).mean() < 0.1


def test_an_export_holds_its_registers_and_vectors(small_frame, tmp_path):
    entry = isp.export(small_frame, tmp_path / "vectors", FIXED, crop=(0, 0, 16, 8))["stages"][-1]
    assert entry["bit_exact"]
    assert (entry["name"], set(entry["registers"])) == ("yuv", {"matrix", "offset", "filter"})


def test_an_unknown_matrix_is_refused():
    with pytest.raises(isp.IspError, match="bt709 or bt601"):
        FLOAT.replace("yuv", matrix="bt2020")
