import json

import numpy as np
import pytest

import isp
from isp.firmware.sensor import SensorControl
from isp.hardware.file import PRESETS
from isp.simulation.settling import Settling
from stages.control.sensor_exposure import SensorLimits, Setting, split

SIZE = (48, 32)


def film(lights, hardware=None, **options):
    pipeline = isp.Pipeline(hardware=hardware, wb=5000, temperatures=())
    return isp.simulate_sequence(lights, pipeline, size=SIZE, **options)


@pytest.mark.parametrize("hardware", [None, *PRESETS])
def test_exposure_follows_four_stops_each_way_without_oscillating(hardware):
    result = film("D65:-2:8,D65:2:18,D65:-2:18", hardware, flicker=50)
    levels = np.array([row["brightness"] for row in result.rows])
    errors = levels / levels[7] - 1
    for step, way in ((errors[8:26], -1), (errors[26:], 1)):
        assert abs(step[0]) > 0.9
        assert np.abs(step[8:]).max() < 0.05
        assert (way * np.diff(step)).min() > -0.02  # A dark frame is a few codes of an 8-bit meter.
    assert [step["settled_after"] <= 8 and step["overshoot"] < 0.01 for step in result.steps] == [True] * 3


@pytest.mark.parametrize("hardware", ["generic", "rkisp1"])
@pytest.mark.parametrize("window", [1, 40])
def test_a_flat_wall_and_a_blown_window_settle_as_quickly(hardware, window):
    scene, blocks = np.full((3, 150, 150), 3000), isp.Hardware.load(hardware).statistics
    scene[:, :40, :40] *= window
    control, levels = (
        SensorControl(SensorLimits(20_000, 2, 1650, 1 << 10, 16 << 16, 4 << 16, 0), 2, 500 << 16),
        [],
    )
    for light in np.repeat([1, 16, 1], 20):
        levels.append(light * control.setting.lines / 500 * control.setting.analog / 65536)
        control.advance(blocks.metered((scene * levels[-1]).clip(0, 65535).astype(int), scene[0] > 0))
    _, up, down = np.reshape(levels, (3, 20)) / levels[19] - 1
    assert np.abs([up[12:], down[12:]]).max() < 0.05
    assert max(np.diff(up).max(), -np.diff(down).min()) < 0.02


def test_settings_act_after_the_delay_and_on_the_raw_samples():
    means = []
    options = {"delay": 4, "max_shutter": 20, "max_gain": 2, "noise": 0}
    rows = film("D65:-9:6", each=lambda frame, _: means.append(frame.mosaic.mean() - 512), **options).rows
    settings = [(row["shutter_ms"], row["analog_gain"], row["digital_gain"]) for row in rows]
    assert settings == [(10, 1, 1)] * 4 + [(20, 2, 4)] * 2
    assert means[4] / means[3] == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(("flicker", "banded"), [(60, False), (50, True)])
def test_the_right_flicker_steps_remove_the_bands(flicker, banded):
    rows = []
    options = {"flicker": flicker, "noise": 0, "max_shutter": 12}
    for lamp in ("A:-2:3", "A:-2:3:60"):
        film(lamp, each=lambda frame, _: rows.append(frame.mosaic.mean(axis=1) - 512), **options)
    assert (np.ptp(rows[5] / rows[2]) > 0.02) == banded


@pytest.mark.parametrize(
    ("lines", "setting"),
    [
        (1, (2, 1, 1)),
        (400.5, (400, 1, 1.00125)),
        (417, (417, 1, 1)),
        (1249.5, (833, 1.5, 1)),
        (1e6, (1250, 8, 4)),
    ],
)
def test_a_total_is_split_into_shutter_and_gains(lines, setting):
    limits = SensorLimits(20_000, 2, 1650, 1 << 12, 8 << 16, 4 << 16, 60)
    assert split(limits, int(lines * 65536)) == Setting(setting[0], *(round(x * 65536) for x in setting[1:]))


def test_the_command_tells_settling_from_a_limit_and_from_too_few_frames(run_isp, tmp_path):
    lights, options = "D65:0:6,D65:12:10,D65:-12:10,D65:0:2", ("--size", "48x32", "--flicker", "50")
    lines = run_isp("simulate", "--sequence", lights, *options, "-o", tmp_path / "a.svg").stdout.splitlines()
    for line, words in zip(
        lines, ("settles", "shortest shutter", "most gain", "not settled", "Wrote"), strict=True
    ):
        assert words in line


def test_the_command_writes_frames_and_a_plot_of_the_white_settling(run_isp, tmp_path):
    options = "--size", "48x32", "-o", tmp_path, "--json"
    result = run_isp("simulate", "--sequence", "D65:0:2,A:-1:4", "--max-gain", "2", *options)
    rows = json.loads(result.stdout)["rows"]
    assert rows[-1]["temperature"] < 4000 < rows[2]["temperature"]
    assert rows[-1]["true_temperature"] == pytest.approx(2856, abs=30)
    assert isp.read_raw(tmp_path / "frame-0005.dng").exif["ExposureTime"] == rows[5]["shutter_ms"] / 1000
    assert (tmp_path / "settling.png").exists()
    assert "would pass for a frame" in run_isp("simulate", "--sequence", "D65:0:2", *options).stderr
    assert "needs --sequence" in run_isp("simulate", "--delay", "3", *options).stderr


@pytest.mark.parametrize(
    ("lights", "options", "cause"),
    [
        ("D65:4", {}, "LIGHT:STOPS:FRAMES"),
        ("D65:0:1.5", {}, "whole number"),
        ("D65:0:2,tungstn:0:2", {}, "tungsten"),
        ("D65:0:2", {"delay": 0}, "1 to 16"),
        ("D65:0:2", {"flicker": 55}, "50 or 60"),
        ("D65:0:2", {"max_shutter": 40}, "33.3 ms"),
    ],
)
def test_a_bad_sequence_is_refused(lights, options, cause):
    with pytest.raises(isp.IspError, match=cause):
        film(lights, **options)


def test_settling_counts_the_frames_up_to_the_last_one_outside_the_band():
    others = dict.fromkeys(["light", "stops", "white_error", "wanted_stops", "limit"])
    rows = [others | {"brightness": each} for each in (1, 1, 0.5, 1.0, 1.1, 1.04, 1.0)]
    steady, stepped = Settling(rows, [2, 5]).steps
    assert (steady["settled_after"], stepped["settled_after"]) == (0, 3)
    assert stepped["overshoot"] == pytest.approx(0.1)
