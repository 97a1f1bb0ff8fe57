import json

import numpy as np
import pytest
from PIL import Image

import isp
from isp.base.errors import IspWarning
from isp.base.listing import expand_inputs
from isp.firmware.white_setting import WhiteSetting, parse_exposure
from isp.simulation.spectra import colour_science, light_spectrum
from stages.color.locus import ILLUMINANTS, temperature_of
from stages.spelling import choose, parse_number


@pytest.fixture
def pictures(tmp_path, still_life):
    capture = isp.Pipeline(wb=5000).run(still_life)
    for name in "ab":
        capture.save(tmp_path / "in" / f"{name}.jpg")
    return tmp_path / "in"


@pytest.mark.parametrize(
    ("key", "spelt", "usual"),
    [
        ("awb", "grey_world", "gray_world"),
        ("awb", "Gray-World + APAP-LUT", "gray_world+apap_lut"),
        ("awb", "FB", "fb"),
        ("tint", "0,005", 0.005),
        ("tint", "−0.004", -0.004),
        ("exposure", "1EV", 1),
        ("exposure", "-1/2 stop", -0.5),
        ("wb", "As Shot", "as-shot"),
        ("wb", "5,500 K", 5500),
        ("wb", "Incandescent", "tungsten"),
        ("wb", "[2, 1, 1.5]", (2, 1, 1.5)),
        ("style", "Mono", "monochrome"),
    ],
)
def test_ordinary_spellings_as_keyword_in_toml_and_as_option(run_isp, tmp_path, key, spelt, usual):
    (tmp_path / "c.toml").write_text(f'{key} = "{spelt}"', "utf-8")
    expected = isp.Pipeline(**{key: usual}).settings
    assert isp.Pipeline(**{key: spelt}).settings == expected
    assert isp.Pipeline(config=tmp_path / "c.toml").settings == expected
    assert (
        run_isp("graph", f"--{key}", spelt).stdout
        == run_isp("graph", "--config", tmp_path / "c.toml").stdout
        != ""
    )


def test_spellings_of_formats_and_alignments(run_isp, still_life, tmp_path):
    still_life.mosaic.tofile(tmp_path / "a.raw")
    dump = ["--size", "192x128", "--pattern", "rggb", "--bits", 14, "--align", "LOW"]
    for form in ("jpeg", "TIFF"):
        run_isp("render", tmp_path / "a.raw", *dump, "--format", form, "-o", tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").glob("a.*")) == ["a.jpg", "a.tif"]


def test_an_exact_name_wins_and_a_doubtful_number_is_refused():
    assert choose("Mine", ["mine", "Mine"]) == "Mine"
    for text in ("1,000", "nan", "1,2,3", ""):
        with pytest.raises(ValueError, match=r"two ways|not a number"):
            parse_number(text)


def test_standard_lights_have_the_cies_whites():
    colour = colour_science()
    for name, (kelvin, tint) in ILLUMINANTS.items():
        xy = colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"][name.replace("F", "FL")]
        found = temperature_of(colour.xy_to_XYZ(xy))
        assert found == (pytest.approx(kelvin, abs=4), pytest.approx(tint, abs=1e-4))
    assert np.array_equal(light_spectrum("F11"), light_spectrum("FL11"))
    d65 = WhiteSetting.parse("d65")
    assert (d65.kelvin, d65.tint) == ILLUMINANTS["D65"]
    assert (d65.updated("3000K", None).tint, d65.updated(None, 0).tint) == (None, 0)


@pytest.mark.parametrize(
    ("spelt", "usual"), [("grey", "neutral"), ("#FFF", "#ffffff"), ("white", "255,255,255")]
)
def test_spellings_of_targets(spelt, usual):
    image = np.full((8, 8, 3), (140, 120, 100), np.uint8)
    assert np.array_equal(*(isp.balance(image, [f"4,4={to}"]).image for to in (spelt, usual)))


@pytest.mark.parametrize("gains", ["4,1,4", "1,4,1", "1,60,1"])
def test_what_is_printed_is_accepted_back(run_isp, still_life_dng, tmp_path, gains):
    line = run_isp("render", still_life_dng, "--wb", gains, "-o", tmp_path / "a.jpg").stdout
    _, kelvin, tint, exposure = line[line.rindex("(") + 1 : line.rindex(")")].split(", ")
    tint = tint.removeprefix("tint ")
    options = ["--wb", kelvin, "--tint", tint, "--exposure", exposure]
    again = json.loads(run_isp("render", still_life_dng, *options, "-o", tmp_path / "b.jpg", "--json").stdout)
    assert abs(float(tint)) > 0.05
    assert (again["tint"], again["exposure"]) == pytest.approx((float(tint), parse_exposure(exposure)))
    assert run_isp("retune", tmp_path / "a.jpg", *options[:4], "-o", tmp_path / "c.jpg").exit_code == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("retune --wb warm", "not a temperature"),
        ("retune --wb 90K", "out of range"),
        ("retune --neutral 1,2,3", "not a place"),
        ("retune --neutral 0.23,0.56,5,5", "mixes fractions with pixels"),
        ("retune --neutral 0.9,0.9,0.2,0.2", "not inside"),
        ("retune --second-wb 3000 --mask nowhere.png", "no such file"),
        ("balance -t 100,0.5", "mixes fractions with pixels"),
        ("balance -t 5,5=#12", "not a colour"),
        ("balance -t #000", "too dark"),
        ("render --pattern RGGB --bits 10 --black 5000", "must lie above"),
        ("render --pattern RGGB --black 1,2", "needs one value"),
        ("render --size 64x64 --bits 10 --stride 10", "cannot hold a row"),
        ("fix --model nowhere", "no such file"),
    ],
)
def test_a_bad_option_stops_the_run_before_it_starts(run_isp, pictures, tmp_path, words, cause):
    result = run_isp(*words.split(), pictures, "-o", tmp_path / "out")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr


@pytest.mark.parametrize(
    "words",
    [
        "render IN -o BAD",
        "render IN -o BAD/a.jpg",
        "report IN -o BAD/a.html",
        "export IN -o BAD",
        "train IN -o BAD/a",
        "calibrate IN -o BAD/a",
        "sweep IN --budget 1 -o BAD/a",
        "sweep IN --plot BAD/a.png",
        "evaluate awb IN --csv BAD/a",
        "simulate -o BAD/a.dng",
    ],
)
def test_an_output_that_cannot_be_written_is_found_before_any_input_is_read(run_isp, tmp_path, words):
    source = tmp_path / "a.dng"
    source.write_text("no raw file, and no folder")
    result = run_isp(
        *(word.replace("IN", str(source)).replace("BAD", f"{source}/out") for word in words.split())
    )
    assert result.exit_code == 2
    assert "cannot be written" in result.stderr


@pytest.mark.parametrize("option", ["--quality 50", "--awb pca --wb 3000K"])
def test_an_option_that_does_nothing_is_named(run_isp, still_life_dng, tmp_path, option):
    result = run_isp("render", still_life_dng, "-o", tmp_path / "a.png", *option.split())
    assert result.exit_code == 0
    assert f"{option.split()[0]} has no effect" in result.stderr


def test_files_that_a_folder_leaves_out_are_counted(tmp_path):
    for name in ("a.dng", "a.xmp", "b.HEIC", "c.heic", "d.webp", "e.dat"):
        (tmp_path / name).touch()
    Image.new("RGB", (1, 1)).save(tmp_path / "a.jpg")
    with pytest.warns(IspWarning, match=r"left out 2 \.heic files, 1 \.webp file and 1 \.dat file\."):
        assert expand_inputs(tmp_path, {".dng"}) == [tmp_path / "a.dng"]
    with pytest.warns(IspWarning, match=r"left out 2 \.heic files, 1 \.webp file and 1 \.dat file\."):
        assert expand_inputs(tmp_path, {".jpg"}) == [tmp_path / "a.jpg"]


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        ("--packing RAW10 --black 0x40 --sequence -j 1", 0, "no colour matrix"),
        ("--packing mipi10 --black 64", 0, "a.raw: the sensor has no colour matrix"),
        ("--packing mipi10 --wb 0.5,1,0.625", 0, "try --wb 2,1,1.6."),
        ("--packing mipi10 --black 64 --white 1.023", 2, "a.raw: the white level"),
        ("--packing mipi10 --black 64 --white 1.023", 2, "Try --white 1023."),
    ],
)
def test_what_a_dumps_options_are_answered(run_isp, tmp_path, words, code, said):
    (tmp_path / "a.raw").write_bytes(bytes([100]) * 40 * 32)
    told = f"--size 32x32 --pattern RGGB {words}".split()
    result = run_isp("render", tmp_path / "a.raw", *told, "-o", tmp_path / "a.png")
    assert (result.exit_code, said in result.stderr) == (code, True)


def test_a_small_table_of_estimates_is_scored_without_corrections(run_isp, tmp_path):
    (tmp_path / "e.csv").write_text("file,r,g,b,a_r,a_g,a_b\nx,1,2,1,1,2,2\ny,1,3,1,1,2,1\nz,2,3,1,1,2,1\n")
    for _ in range(2):
        result = run_isp("evaluate", "awb", tmp_path / "e.csv", "--csv", tmp_path / "scores.csv")
        assert (result.exit_code, "Left out: 'a+projective'" in result.stderr) == (0, True)
    assert run_isp("evaluate", "awb", tmp_path / "e.csv", "--method", "a+apap").exit_code == 2


def test_a_channel_in_two_spellings_is_refused(run_isp, tmp_path):
    (tmp_path / "e.csv").write_text("file,Red,r,g,b,a_r,a_g,a_b\nx,2,1,2,1,1,2,2\n")
    assert "'r' appears twice" in run_isp("evaluate", "awb", tmp_path / "e.csv").stderr


def test_an_export_refuses_its_folder_before_it_states_its_size(run_isp, still_life_dng, tmp_path):
    (tmp_path / "input.bin").write_text("mine")
    result = run_isp("export", still_life_dng, "-o", tmp_path)
    assert (result.exit_code, "Writing" in result.stderr) == (2, False)
