import json
import warnings

import numpy as np
import pytest

import isp
from isp.calibration.readings import Reading, with_readings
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


def scene_of(seed):
    """Coloured squares, of which one is black."""
    rgb = np.random.default_rng(seed).uniform(0.05, 0.6, (6, 8, 3)) * (0.9, 0.6, 0.9)
    rgb[0, 0] = 0
    return np.take_along_axis(np.kron(rgb, np.ones((16, 16, 1))), COLORS[..., None], 2)[..., 0]


def field_of(kelvin):
    return 0.5 * isp.Tuning.generic().profile.white(kelvin)[COLORS]


def learned(frames):
    return isp.calibrate(frames, no_chart=True, raw=RAW, jobs=1)


def test_a_dark_frame_is_no_scene_but_a_dim_one_is(dump):
    hot = np.zeros((96, 128))
    hot[5, 100] = 0.9
    dark, dim = dump("dark.raw", hot), dump("dim.raw", scene_of(0) / 100)
    with pytest.raises(isp.IspError, match=r"dark\.raw.*no scene.*--dark"):
        learned([dark])
    with pytest.warns(isp.IspWarning, match=r"dark\.raw.*left out"):
        assert [image.name for image in learned([dark, dim]).images] == ["dim.raw"]


def test_frames_without_shadows_give_no_black_level(dump):
    with pytest.raises(isp.IspError, match=r"shadows.*--dark or --black"):
        learned([dump(f"{kelvin}.raw", field_of(kelvin) / 2) for kelvin in (3000, 6500)])


def test_repeated_views_count_once_and_few_frames_get_advice(dump):
    notes = " ".join(learned([dump(f"{number}.raw", scene_of(number // 3)) for number in range(4)]).notes)
    assert "not counted: 2" in notes
    assert "placed from 2 of 4 frames" in notes
    assert "Give about 30" in notes


@pytest.mark.parametrize("stated", [(6500, 2900), (5000,)], ids=["swapped", "one for both"])
def test_temperatures_that_contradict_the_flat_fields_are_named(dump, stated):
    flats, raw = [dump("lamp.raw", field_of(2900)), dump("day.raw", field_of(6500))], RAW | {"black": 240}
    with pytest.warns(isp.IspWarning, match=r"lamp\.raw: beside .*day\.raw, its light looks much warmer"):
        isp.calibrate(flat_field=flats, temperatures=stated, raw=raw)
    with warnings.catch_warnings(action="error"):
        isp.calibrate(flat_field=flats, temperatures=(3200, 5500), raw=raw)


def test_a_flat_field_needs_a_black_level(dump):
    flat = dump("flat.raw", field_of(5000))
    with pytest.warns(isp.IspWarning, match="no black level is known"):
        isp.calibrate(flat_field=flat, raw=RAW)
    with warnings.catch_warnings(action="error"):
        isp.calibrate(flat_field=flat, raw=RAW | {"black": 0})


def test_notes_say_what_was_replaced_and_what_was_not_added(dump):
    flats, dark = [dump(f"{kelvin}.raw", field_of(kelvin)) for kelvin in (2900, 6500)], dump("dark.raw", 0)
    first = isp.calibrate(flat_field=flats, dark=dark, gains=[1], raw=RAW)
    assert not any("replaces" in note or "No noise" in note for note in first.notes)
    second = isp.calibrate(flat_field=flats[0], gains=[8], tuning=first.tuning, raw=RAW)
    assert "replaces the shading for 2 lights" in second.notes[-1]
    third = isp.calibrate(dark=dark, gains=[8], tuning=first.tuning, raw=RAW)
    assert "No noise was added at gain 8" in third.notes[-1]


def test_a_dark_frames_read_noise_follows_the_gain_to_a_lit_frame_near_it():
    lit = Reading(4.4, np.tile([SHOT, 0], (3, 1)), None, level=0.5)
    dark = Reading(4.0, np.tile([0, READ], (3, 1)), None)
    (terms,) = with_readings(isp.Tuning.generic(), [lit], [dark]).noise.terms
    assert terms[1] == pytest.approx([SHOT - 1.1 * READ / 0.5, 1.1 * READ])
