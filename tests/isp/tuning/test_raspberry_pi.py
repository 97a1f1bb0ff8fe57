import json
import re
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import isp
from isp.tuning.raspberry_pi.units import cells_of
from tools.fuzz import raspberry_pi as fuzz_target

pytestmark = pytest.mark.filterwarnings("ignore:.*parts are not used")

Y, X = np.mgrid[-1:1:12j, -1:1:16j]
LUMINANCE, RED = 1 + X * X + 0.2 * Y, 2 + 0.2 * X
WARM, COOL = (
    [[2, -0.8, -0.2], [-0.4, 2, -0.6], [0, -1, 2]],
    [[1.6, -0.4, -0.2], [-0.2, 1.6, -0.4], [0, -0.4, 1.4]],
)
SECTIONS = {
    "rpi.black_level": {"black_level": 4096, "black_level_b": 3840},
    "rpi.noise": {"reference_constant": 0, "reference_slope": 2.8},
    "rpi.awb": {"bayes": 1, "ct_curve": [2800, 0.8, 0.35, 2900, 0.72, 0.4, 4000, 0.6, 0.5, 7000, 0.4, 0.7]},
    "rpi.agc": {"metering_modes": {"spot": {"weights": [1] * 15}}, "comment": "a, ] # b"},
    "rpi.alsc": {
        "luminance_strength": 0.5,
        "luminance_lut": LUMINANCE.ravel().tolist(),
        "calibrations_Cr": [{"ct": 3000, "table": RED.ravel().tolist()}, {"ct": 6000, "table": [3] * 192}],
    },
    "rpi.contrast": {"gamma_curve": [0, 0, 16384, 49152, 65535, 65535]},
    "rpi.ccm": {
        "ccms": [{"ct": 3000, "ccm": np.ravel(WARM).tolist()}, {"ct": 6000, "ccm": np.ravel(COOL).tolist()}]
    },
    "acme.sparkle": {"amount": [1, 2]},
}


def text_of(sections=SECTIONS):
    algorithms = [{name: section} for name, section in sections.items()]
    return json.dumps({"version": 2.0, "target": "bcm2835", "algorithms": algorithms}, indent=1)


def sections_in(path):
    top = json.loads(re.sub(r",(\s*[\]}]\s*[\]},\n])", r"\1", path.read_text()))
    return {name: section for entry in top["algorithms"] for name, section in entry.items()}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "sensor.json").write_text(text_of())
    return tmp_path / "sensor.json"


def assert_alike(first, second, target, tolerance=0.005):
    for kelvin in (2900, 3300, 4400, 5200, 6900):
        assert second.profile.white(kelvin) == pytest.approx(first.profile.white(kelvin), rel=tolerance)
        if first.matrices:
            assert second.matrices.at(kelvin) == pytest.approx(first.matrices.at(kelvin), abs=tolerance)
        if first.shading is not None:
            ratios = cells_of(second.shading_at(kelvin), target) / cells_of(first.shading_at(kelvin), target)
            assert np.abs(ratios - 1).max() < tolerance


def test_each_part_means_what_it_does_to_libcamera(file):
    with pytest.warns(isp.IspWarning, match=r"not used: rpi.agc, acme.sparkle\. 'isp inspect'"):
        tuning = isp.Tuning.load(file)
    assert (tuning.black * 1024).tolist() == [64, 64, 64, 60]
    assert tuning.noise.at(4).sigma([10000 / 61440]) * 61440 == pytest.approx([2 * 2 * 100] * 3)
    for kelvin, ratios in ((2850, [0.76, 1, 0.375]), (5500, [0.5, 1, 0.6])):
        white = tuning.profile.white(kelvin)
        assert white / white[1] == pytest.approx(ratios, rel=0.003)
        assert tuning.profile.temperature(white) == pytest.approx((kelvin, 0), rel=0.002, abs=2e-4)
    green = 1 + (LUMINANCE - 1) / 2
    expected = [table / table.min() for table in (green * RED, green, green)]
    assert cells_of(tuning.shading_at(2000), "vc4") == pytest.approx(np.array(expected))


def test_rendering_follows_the_file(file):
    tuning = isp.Tuning.load(file)
    colors = np.tile([[0, 1], [1, 2]], (48, 64))
    signal = 240 * np.array([0.5, 1, 0.6])[colors]
    frame = isp.RawFrame(np.rint(signal + np.array([64, 64, 60])[colors]).astype(np.uint16), white_level=1023)
    pipeline = isp.Pipeline(wb=5500, exposure=0, temperatures=())
    capture = pipeline.changed(tuning=replace(tuning, shading=None)).run(frame)
    assert capture.ccm == pytest.approx(np.array(WARM) / 6 + np.array(COOL) * 5 / 6)
    assert capture.image[48, 64] == pytest.approx([0.75 * 255] * 3, abs=2)


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(SECTIONS).encode(),
        text_of().encode("utf-16"),
        b"# Ours\n" + text_of().replace("\n ]", ", // last\n ]").replace("4096", '"4096"').encode(),
    ],
    ids=["version 1", "UTF-16", "as YAML allows"],
)
def test_other_forms_read_alike(file, tmp_path, content):
    (tmp_path / "other").write_bytes(content)
    plain, other = isp.Tuning.load(file), isp.Tuning.load(tmp_path / "other")
    assert_alike(plain, other, "vc4", 1e-12)
    assert np.array_equal(plain.black, other.black)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("rpi.black_level", {"black_level": -1}, "black_level: is -1"),
        ("rpi.noise", {"reference_slope": float("nan")}, "reference_slope: holds NaN"),
        ("rpi.awb", {"ct_curve": [3000, 0.7, 0.4, 5000]}, "ct_curve: has 4 entries"),
        ("rpi.awb", {"ct_curve": [5000, 0.7, 0.4, 3000, 0.4, 0.7]}, "ct_curve: the temperatures must rise"),
        ("rpi.awb", {"ct_curve": [3000, 0.4, 0.7, 5000, 0.7, 0.4]}, "ct_curve: .*from red to blue"),
        ("rpi.alsc", {"luminance_lut": [1] * 1024}, "luminance_lut: has 1024 entries, but must have 192"),
        ("rpi.alsc", {"calibrations_Cb": [{"ct": 1, "table": [0] * 192}]}, "calibrations_Cb: its gains"),
        ("rpi.ccm", {"ccms": [{"ccm": [1] * 9}]}, "ccms: entry 1: ct: is missing"),
        ("rpi.ccm", {"ccms": [{"ct": 3000, "ccm": [1] * 9}]}, "ccms: each row .* 3000 K must sum to one"),
        ("rpi.contrast", {"gamma_curve": [0, 0, 255, 255]}, "gamma_curve: .*full scale"),
    ],
)
def test_a_malformed_section_is_refused_with_its_key(file, name, changes, message):
    file.write_text(text_of(SECTIONS | {name: SECTIONS[name] | changes}))
    with pytest.raises(isp.IspError, match=f"sensor.json: {name}: {message}"):
        isp.Tuning.load(file)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 2.0', '"version": 3.0', "version: is 3.0"),
        ("bcm2835", "rkisp1", "target: "),
        ("rpi.noise", "rpi.ccm", "rpi.ccm: appears twice"),
        ('"bayes": 1,', '"bayes": 1', r"rpi.awb: line \d+ is not valid JSON"),
        ("rpi.", "other.", "algorithms: there is none"),
    ],
)
def test_a_malformed_document_is_refused(file, old, new, message):
    file.write_text(text_of().replace(old, new))
    with pytest.raises(isp.IspError, match=f"sensor.json: {message}"):
        isp.Tuning.load(file)


def test_a_round_trip_changes_nothing(run_isp, file, tmp_path):
    assert "acme.sparkle" in run_isp("convert", file, "-o", tmp_path / "ours.tuning").stdout
    run_isp("convert", tmp_path / "ours.tuning", "-o", tmp_path / "back.json")
    assert json.loads((tmp_path / "back.json").read_text()) == json.loads(file.read_text())
    assert json.loads(run_isp("inspect", file, "--json").stdout)["matrix_temperatures"] == [3000, 6000]
    assert run_isp("convert", file, "-o", tmp_path / "x.tuning", "--target", "pisp").exit_code == 2
    assert "also an input" in run_isp("convert", file, "-o", file).stderr


def test_only_what_changed_is_rewritten(file, tmp_path):
    isp.convert(replace(isp.Tuning.load(file), black=np.full(4, 1 / 32)), tmp_path / "new.json")
    assert sections_in(tmp_path / "new.json") == SECTIONS | {"rpi.black_level": {"black_level": 2048}}


def test_the_other_target_gets_its_own_tables(file, tmp_path):
    isp.convert(file, tmp_path / "five.json", target="PiSP")
    sections = sections_in(tmp_path / "five.json")
    assert len(sections["rpi.agc"]["metering_modes"]["spot"]["weights"]) == 225
    assert {"rpi.denoise", "acme.sparkle"} <= set(sections)
    first, second = (isp.Tuning.load(path).shading_at(3000) for path in (file, tmp_path / "five.json"))
    assert cells_of(second, "pisp") == pytest.approx(cells_of(first, "pisp"), rel=0.005)


@pytest.mark.parametrize("target", ["vc4", "pisp"])
def test_a_tuning_of_ours_keeps_its_whites_and_matrices(samples, tmp_path, target):
    ours = replace(isp.Tuning.load(samples / "tuning-v1.tuning"), shading=None)
    notes = isp.convert(ours, tmp_path / "out.json", target=target)
    theirs = isp.Tuning.load(tmp_path / "out.json")
    assert_alike(ours, theirs, target)
    blend = ours.banks["mill"].blend(1 / ours.profile.white(5000))
    assert theirs.matrices.at(5000) == pytest.approx(blend.matrix, abs=0.01)
    assert any("no black level" in note for note in notes)


def test_real_files_survive_a_round_trip(data, tmp_path):
    paths = sorted((data / "libcamera").glob("*/*.json"))
    assert paths
    for path in paths:
        tuning = isp.Tuning.load(path)
        isp.convert(tuning, tmp_path / "kept.json")
        assert sections_in(tmp_path / "kept.json") == sections_in(path)
        # And with every table written anew from our own form of it.
        isp.convert(replace(tuning, imported=""), tmp_path / "anew.json", target=path.parent.name)
        assert_alike(tuning, isp.Tuning.load(tmp_path / "anew.json"), path.parent.name)


@settings(max_examples=30)
@given(st.sampled_from(fuzz_target.seeds()), st.integers(0, 500), st.text('0-.e",:[]{}', max_size=2))
def test_a_damaged_file_raises_only_our_error(seed, place, junk):
    with suppress(isp.IspError):
        fuzz_target.parse(seed[:place] + junk.encode() + seed[place + 1 :])


@pytest.mark.parametrize("target", ["vc4", "pisp"])
def test_a_file_of_ours_loads_without_a_warning_until_it_is_edited(tmp_path, target):
    notes = isp.convert(isp.Tuning.generic(), tmp_path / "ours.json", target=target)
    assert any("white balance model" in note for note in notes)
    with warnings.catch_warnings(action="error"):
        isp.Tuning.load(tmp_path / "ours.json")
    edited = (tmp_path / "ours.json").read_text().replace('"n_iter": 0', '"n_iter": 9')
    (tmp_path / "ours.json").write_text(edited)
    with pytest.warns(isp.IspWarning, match="not used: some keys"):
        isp.Tuning.load(tmp_path / "ours.json")


def test_channels_are_said_to_need_a_newer_libcamera(file, tmp_path):
    assert isp.convert(file, tmp_path / "flat.json") == ["The target is vc4."]
    file.write_text(text_of(SECTIONS | {"rpi.agc": {"channels": [SECTIONS["rpi.agc"]]}}))
    assert "newer libcamera" in isp.convert(file, tmp_path / "channels.json")[-1]


def test_a_file_in_the_wrong_place_is_told_where_it_belongs(file, tmp_path):
    (tmp_path / "day.raw").write_bytes(bytes(range(256)))
    with pytest.raises(isp.IspError, match=r"day\.raw: is not a tuning file\. Give one that"):
        isp.convert(tmp_path / "day.raw", tmp_path / "out.json")
    with pytest.raises(isp.IspError, match=r"is a Raspberry Pi tuning.*--tuning"):
        isp.read_raw(tmp_path / "day.raw", sensor=file)


@pytest.mark.parametrize(("green", "fits"), [(0.5, False), (1, True), (1.4, True), (2.5, False)])
def test_another_sensors_tuning_is_named(file, green, fits):
    tuning = isp.Tuning.load(file)
    tuning = replace(tuning, shading=None, shading_by_light=None)
    surfaces = np.kron(np.random.default_rng(0).uniform(0.1, 0.35, (12, 16, 3)), np.ones((8, 8, 1)))
    rgb = surfaces * np.array([0.5, green, 0.6])
    frame = isp.RawFrame(np.rint(4095 * rgb).astype(np.uint16), "RGB", white_level=4095)
    with warnings.catch_warnings(record=True, action="always") as caught:
        isp.Pipeline(tuning=tuning).decide(frame)
    assert any("does not seem to fit" in str(each.message) for each in caught) != fits


def loaded_with(file, name, section):
    file.write_text(text_of(SECTIONS | {name: section}))
    return isp.Tuning.load(file)


def test_missing_keys_have_libcameras_defaults(file):
    assert (loaded_with(file, "rpi.black_level", {"black_level_r": 3840}).black * 1024).tolist() == [
        60,
        64,
        64,
        64,
    ]
    tuning = loaded_with(file, "rpi.alsc", {"luminance_lut": LUMINANCE.ravel().tolist()})
    assert cells_of(tuning.shading_at(4000), "vc4")[1] == pytest.approx(LUMINANCE / LUMINANCE.min())


@pytest.mark.parametrize("off", [False, 0, "false"])
def test_a_section_that_is_turned_off_is_not_used(file, off):
    assert loaded_with(file, "rpi.ccm", SECTIONS["rpi.ccm"] | {"enabled": off}).matrices is None


def test_a_rounded_matrix_keeps_white_white(file):
    ccm = [1.7, -0.4, -0.28, -0.3, 1.6, -0.31, 0, -0.5, 1.5]
    tuning = loaded_with(file, "rpi.ccm", {"ccms": [{"ct": 4000, "ccm": ccm}]})
    assert tuning.matrices.at(4000) @ np.ones(3) == pytest.approx(np.ones(3))


def test_corner_strength_follows_the_fourth_power_of_the_cosine(file):
    gains = cells_of(loaded_with(file, "rpi.alsc", {"corner_strength": 4}).shading_at(4000), "vc4")[1]
    # A gain of 4 is that of 45°, which libcamera puts at a squared radius of half the number of cells.
    angles = np.arctan(np.hypot(7.5 * X, 5.5 * Y) / np.sqrt(12 * 16 / 2))
    assert gains == pytest.approx((np.cos(angles).max() / np.cos(angles)) ** 4)


def test_each_colors_black_level_is_written_under_its_own_key(file, tmp_path):
    black = np.array([60, 63, 65, 70]) / 1024
    isp.convert(replace(isp.Tuning.load(file), black=black), tmp_path / "new.json")
    section = sections_in(tmp_path / "new.json")["rpi.black_level"]
    assert [section[f"black_level_{color}"] for color in "rgb"] == [60 * 64, 64 * 64, 70 * 64]


def test_noise_is_written_for_an_analogue_gain_of_one(file, tmp_path):
    tuning = loaded_with(file, "rpi.noise", {"reference_constant": 12, "reference_slope": 2.8})
    isp.convert(replace(tuning, imported=""), tmp_path / "new.json")
    section = sections_in(tmp_path / "new.json")["rpi.noise"]
    assert (section["reference_constant"], section["reference_slope"]) == pytest.approx((12, 2.8))


def test_a_new_white_curve_is_not_scaled_by_the_old_sensitivities(file, tmp_path):
    curve = isp.Tuning.load(file).white_curve
    curve = replace(curve, values=curve.values * 0.95)
    old = loaded_with(file, "rpi.awb", SECTIONS["rpi.awb"] | {"sensitivity_r": 1.1, "sensitivity_b": 0.9})
    isp.convert(replace(old, white_curve=curve), tmp_path / "new.json")
    section = sections_in(tmp_path / "new.json")["rpi.awb"]
    assert section["ct_curve"][:3] == pytest.approx([2800, 0.8 * 0.95, 0.35 * 0.95])
    assert (section["sensitivity_r"], section["sensitivity_b"]) == (1, 1)
