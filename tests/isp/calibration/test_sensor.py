import json

import numpy as np
import pytest

import isp
from isp.simulation.labelled import labelled_scenes
from isp.simulation.sensitivities import Sensitivities

RAW = {"size": (128, 96), "pattern": "GRBG", "bits": 12}
OPTIONS = ("--size", "128x96", "--pattern", "GRBG", "--bits", 12, "-j", 1)
BLACK = np.tile([[240.0, 241.5], [238.0, 243.0]], (48, 64))
COLORS = np.tile([[1, 0], [2, 1]], (48, 64))
SHOT, READ = 1e-4, 4e-7
RAMP = np.linspace(0.2, 0.6, 128) * np.ones((96, 1))


@pytest.fixture
def dump(tmp_path):
    random = np.random.default_rng(0)

    def dump(name, signal, gain=1, black=BLACK):
        noisy = signal + random.normal(size=(96, 128)) * np.sqrt(gain * (SHOT * signal + READ))
        (tmp_path / name).parent.mkdir(exist_ok=True)
        np.rint(black + noisy * (4095 - 240)).clip(0, 4095).astype("<u2").tofile(tmp_path / name)
        return tmp_path / name

    return dump


def test_dark_frames_give_the_black_level_and_the_defects(run_isp, dump, tmp_path):
    hot = np.zeros((96, 128))
    hot[5, 100], hot[70, 3] = 0.9, 0.04
    dump("dark/a.raw", hot), dump("dark/b.raw", hot)
    result = run_isp("calibrate", "--dark", tmp_path / "dark", *OPTIONS, "-o", tmp_path / "t", "--json")
    assert json.loads(result.stdout)["tuning"]["defects"] == 2
    tuning = isp.Tuning.load(tmp_path / "t")
    assert tuning.defects.places.tolist() == [[5, 100], [70, 3]]
    assert tuning.black * 4096 == pytest.approx([241.5, 240, 243, 238], abs=0.15)
    # Read out in another mode, the same sensor has another depth and filter order.
    frame = tuning.applied_to(isp.RawFrame(np.zeros((2, 2), np.uint16), "BGGR", white_level=1023))
    assert 4 * frame.black_cell.ravel() == pytest.approx([238, 243, 240, 241.5], abs=0.15)


@pytest.mark.parametrize("signal", [RAMP / 5, np.full_like(RAMP, 0.4)], ids=["dim scene", "grey field"])
def test_a_lit_frame_is_no_dark_frame(dump, signal):
    with pytest.raises(isp.IspError, match=r"lit\.raw: is not dark"):
        isp.calibrate(dark=dump("lit.raw", signal), raw=RAW)


def test_a_dark_frame_that_contradicts_the_stated_level_says_so(dump):
    with pytest.warns(isp.IspWarning, match="black level of 240.6, but 256 is stated"):
        isp.calibrate(dark=dump("dark.raw", 0), raw=RAW | {"black": 256})


def test_noise_is_measured_at_each_gain_and_adds_to_the_prior(dump):
    def calibrated(gain, prior):
        flat, dark = dump("flat.raw", np.full_like(RAMP, 0.4), gain), dump("dark.raw", 0, gain)
        return isp.calibrate(flat_field=flat, dark=dark, gains=[f"{gain}x"], tuning=prior, raw=RAW).tuning

    noise = calibrated(8, calibrated(1, None)).noise
    assert noise.gains.tolist() == [1, 8]
    assert noise.at(4).shot == pytest.approx([4 * SHOT] * 3, rel=0.1)
    assert noise.at(4).read == pytest.approx([4 * READ] * 3, rel=0.1)
    assert noise.like(noise.at(16)).read == pytest.approx(noise.at(16).read)


def test_ordinary_frames_give_black_noise_and_whites(run_isp, dump, tmp_path):
    scenes = list(labelled_scenes(Sensitivities.load(), 12, size=(16, 12), noise=0))
    cast = np.array([1, 0.7, 1])  # a sensor far from the typical one
    for number, scene in enumerate(scenes):
        rgb = np.kron(scene.image / 65535 * cast, np.ones((8, 8, 1)))
        rgb[:32, :32] = 0
        dump(f"frames/{number}.raw", np.take_along_axis(rgb, COLORS[..., None], 2)[..., 0], black=256)
    result = run_isp("calibrate", tmp_path / "frames", "--no-chart", *OPTIONS, "-o", tmp_path / "t")
    assert "--dark measures it" in result.stdout
    tuning, truth = isp.Tuning.load(tmp_path / "t"), Sensitivities.load().profile().white(5000) * cast
    assert (tuning.black * 4096).tolist() == [256] * 4
    assert tuning.noise.at(1).sigma([0.2])[1] == pytest.approx(np.sqrt(0.2 * SHOT + READ), rel=0.2)
    before, after = (abs(each.profile.temperature(truth)[1]) for each in (isp.Tuning.generic(), tuning))
    assert after < before / 2


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"no_chart": True}, "describe the inputs"),
        ({"inputs": "x", "no_chart": True, "temperatures": [5000]}, "--no-chart takes no"),
        ({"gains": [1, 2]}, "1 shots but 2 gains"),
        ({"gains": [0]}, "gain: give the analogue gain"),
    ],
)
def test_no_option_is_ignored(dump, keywords, message):
    with pytest.raises(isp.IspError, match=message):
        isp.calibrate(dark=dump("dark.raw", 0), raw=RAW, **keywords)
