import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import isp
from isp.measuring.chart import measure_chart
from isp.measuring.noise import measure_noise
from stages.color import chart, srgb

CORNERS = "40,40,240,40,240,160,40,160"


def sensor_frame(signal, pattern="RGGB"):
    """Two codes an electron, and a read noise of six codes."""
    random = np.random.default_rng(0)
    codes = 256 + 2 * random.poisson(signal / 2) + random.normal(0, 6, signal.shape)
    return isp.RawFrame(np.rint(codes).astype(np.uint16), pattern, 256, 4095, srgb.XYZ_TO_SRGB)


STEPS = np.tile(np.geomspace(4, 3000, 8).repeat(64), (256, 1))


def test_a_sensors_gain_and_read_noise(run_isp, tmp_path):
    isp.write_dng(tmp_path / "steps.dng", sensor_frame(STEPS))
    result = run_isp("measure", "noise", tmp_path / "steps.dng", "--json", "--plot", tmp_path / "noise.png")
    found = json.loads(result.stdout)
    assert found["codes_per_electron"] == pytest.approx([2] * 3, rel=0.05)
    assert found["read_noise_codes"] == pytest.approx([6] * 3, rel=0.05)
    assert found["snr_18_db"][1] == pytest.approx(20 * np.log10(691 / np.sqrt(2 * 691 + 36)), abs=0.3)
    assert found["dynamic_range_db"][1] == pytest.approx(20 * np.log10(3839 / (1 + np.sqrt(37))), abs=0.5)
    assert (tmp_path / "noise.png").exists()


def test_stated_noise_is_shown_but_not_believed():
    measurement = measure_noise(replace(sensor_frame(STEPS, "MONO"), noise=(0.01, 0.001)))
    assert measurement.summary()["shot"][1] == pytest.approx(2 / 3839, rel=0.05)
    assert "states shot 0.01" in measurement.table()


def test_what_a_frame_cannot_show_is_not_reported():
    with pytest.warns(isp.IspWarning, match="read noise does not show"):
        found = measure_noise(sensor_frame(STEPS[:, 320:])).summary()
    assert np.isnan(found["dynamic_range_db"]).all()
    with pytest.raises(isp.IspError, match="too small"):
        measure_noise(sensor_frame(STEPS[:8]))


def chart_file(path, gains=1.0, noise=0.0):
    light = np.full((200, 280, 3), 0.02)
    for index, color in enumerate(chart.REFERENCE):
        top, left = 23 + 40 * (index // 6), 23 + 40 * (index % 6)
        light[top : top + 34, left : left + 34] = color
    grain = 1 + np.random.default_rng(0).normal(0, noise, (200, 280, 1))
    Image.fromarray(np.rint(255 * srgb.encode(light * gains * grain)).astype(np.uint8)).save(path)
    return path


def test_a_dark_and_noisy_chart(run_isp, tmp_path):
    picture = chart_file(tmp_path / "chart.png", gains=0.5, noise=0.05)
    result = run_isp(
        "measure", "chart", picture, "--corners", CORNERS, "--json", "--plot", tmp_path / "p.png"
    )
    found = json.loads(result.stdout)
    assert found["delta_e_2000"]["mean"] < 0.4 < 8 < found["delta_e_2000_as_rendered"]["mean"]
    assert found["exposure_error"] == pytest.approx(-1, abs=0.02)
    assert found["saturation"] == pytest.approx(1, abs=0.02)
    assert found["snr_db"] == pytest.approx(26, abs=0.6)
    assert (tmp_path / "p.png").exists()


def test_a_cast_shows_in_the_greys(tmp_path):
    measurement = measure_chart(chart_file(tmp_path / "chart.png", gains=(1.2, 1, 0.8)), corners=CORNERS)
    found = measurement.summary()
    assert found["gray_chroma"] > 5
    assert found["snr_db"] is None
    assert "19 white 9.5 (clipped)" in measurement.table()


@pytest.mark.parametrize(
    ("corners", "message"),
    [("1,2,3", "eight numbers"), ("2,2,18,2,18,18,2,18", "do not frame"), ("0,0,900,0,9,9,0,9", "outside")],
)
def test_wrong_corners_are_refused(tmp_path, corners, message):
    with pytest.raises(isp.IspError, match=message):
        measure_chart(chart_file(tmp_path / "chart.png"), corners=corners)
