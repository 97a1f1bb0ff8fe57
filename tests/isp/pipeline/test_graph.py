"""Editing the graph, from Python and from TOML."""

import pickle

import numpy as np
import pytest
from click.testing import CliRunner

import isp
from isp.cli.graph import graph
from isp.pipeline.description import describe

PLAIN = {"wb": 4000, "exposure": 0, "style": "neutral"}


def swap_red_and_blue(rgb):
    return rgb[..., ::-1]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            lambda p: p.insert("color_matrix", name="early", before="demosaic"),
            "early takes camera_rgb, but exposure gives mosaic",
        ),
        (lambda p: p.remove("demosaic"), "color_matrix takes camera_rgb"),
        (lambda p: p.remove("statistics"), "exactly one statistics"),
        (
            lambda p: p.remove("exposure").insert("exposure", before="statistics"),
            "must come after statistics",
        ),
        (lambda p: p.tap("demosiac"), "Did you mean 'demosaic'"),
        (lambda p: p.replace("demosaic", methd="bilinear"), "Did you mean 'method'"),
        (lambda p: p.replace("tone", lift="much"), "lift takes a number"),
        (lambda p: p.insert(abs), "before or after"),
        (lambda p: p.insert(abs, after="gamma", name="../up"), "cannot name"),
        (lambda p: p.insert(abs, after="gamma", gives="mosaic"), "cannot turn srgb back"),
        (lambda p: p.insert(abs, after="gamma", takes="mosaic"), "abs takes mosaic, but gamma gives srgb"),
    ],
)
def test_a_bad_graph_is_refused_before_any_frame(edit, message):
    with pytest.raises(isp.IspError, match=message):
        edit(isp.Pipeline())


@pytest.mark.parametrize("hardware", [None, "generic"])
def test_a_function_is_a_stage_and_the_original_is_untouched(small_frame, hardware):
    pipeline = isp.Pipeline(hardware=hardware, **PLAIN)
    swapped = pipeline.insert(swap_red_and_blue, after="color_matrix").run(small_frame)
    assert (swapped.image == pipeline.run(small_frame).image[..., ::-1]).all()
    assert swapped.timings_ms["swap_red_and_blue"] > 0


def test_a_function_sees_the_whole_frame_unless_it_states_a_halo():
    frame = isp.RawFrame(
        np.random.default_rng(0).integers(0, 256, (700, 600), np.uint8), xyz_to_camera=np.eye(3)
    )
    heights = []

    def blur(mosaic):
        heights.append(len(mosaic))
        padded = np.pad(mosaic, ((2, 2), (0, 0)), "reflect")
        return (padded[:-4] + padded[4:]) / 2

    pipeline = isp.Pipeline(temperatures=(), **PLAIN)
    whole = pipeline.insert(blur, before="demosaic").run(frame).image
    assert heights == [700]
    assert (pipeline.insert(blur, before="demosaic", halo=2).run(frame).image == whole).all()
    assert max(heights[1:]) < 700


def test_a_function_can_take_the_demosaics_place(small_frame):
    capture = (
        isp.Pipeline(**PLAIN).replace("demosaic", lambda mosaic: np.dstack([mosaic] * 3)).run(small_frame)
    )
    assert np.ptp(capture.image.astype(int), axis=2).max() <= 1


def test_a_function_on_raw_codes_keeps_their_scale(small_frame):
    pipeline = (
        isp.Pipeline(**PLAIN).insert(lambda codes: codes + 3, before="black_level", name="lift").tap("lift")
    )
    assert (pipeline.run(small_frame).taps["lift"] == small_frame.mosaic + 3).all()


@pytest.mark.parametrize(("function", "message"), [(np.sum, "of shape"), (lambda rgb: rgb * np.nan, "NaN")])
def test_a_function_that_returns_nonsense_is_named(small_frame, function, message):
    with pytest.raises(isp.IspError, match=message):
        isp.Pipeline().insert(function, after="demosaic").run(small_frame)


@pytest.mark.parametrize(
    ("function", "after"),
    [
        (swap_red_and_blue, "color_matrix"),
        (lambda mosaic: mosaic * np.tile([[1.4, 1], [1, 1]], np.array(mosaic.shape) // 2), "exposure"),
    ],
)
def test_the_side_path_follows_a_users_color_stage(small_frame, function, after):
    ramp = np.tile([[0.45, 1], [1, 0.6]], (32, 32)) * np.linspace(2000, 30000, 64)
    frame = isp.RawFrame(ramp.astype(np.uint16), xyz_to_camera=small_frame.profile)

    def run(wb):
        return isp.Pipeline(wb=wb).insert(function, after=after).run(frame)

    assert np.abs(isp.retune(run(4000), 7000).image.astype(int) - run(7000).image).mean() < 1.5


def test_a_function_is_an_estimator(small_frame):
    def constant(rgb):
        return [1, 2, 2]

    assert isp.Pipeline(awb=constant).run(small_frame).illuminant == pytest.approx(
        [1 / 3, 2 / 3, 2 / 3], abs=1e-4
    )


@pytest.mark.parametrize("hardware", [None, "rkisp1"])
def test_taps_do_not_change_the_picture(small_frame, hardware):
    pipeline = isp.Pipeline(hardware=hardware)
    tapped = pipeline.tap().run(small_frame)
    assert (tapped.image == pipeline.run(small_frame).image).all()
    assert list(tapped.taps) == pipeline.stages
    assert (tapped.taps["exposure"].shape, tapped.taps["tone"].shape) == ((128, 192), (128, 192, 3))


def test_version_1_of_the_configuration_opens_whole(samples, small_frame):
    from_python = (
        isp.Pipeline(
            tint=0.002,
            exposure=0.5,
            style="vivid",
            hardware="pisp",
            matrices="mill",
            awb="gray_world+apap_lut",
        )
        .remove("shading")
        .insert("defects", after="black_level", threshold=0.1)
        .replace("demosaic", method="directional")
        .insert(np.round, name="soften", before="gamma", decimals=2)
    )
    pipeline = isp.Pipeline(config=samples / "config-v1.toml")
    capture = pipeline.run(small_frame)
    assert pipeline.stages == from_python.stages
    assert (capture.image == from_python.run(small_frame).image).all()
    assert (capture.mappings.temperatures, list(capture.taps)) == ((3000, 5000, 7000), ["soften"])
    assert vars(pipeline.settings.sequence) == {"interval": 4, "speed": 0.2, "settle": 1}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_windows_configuration_finds_the_users_file_beside_it(tmp_path, small_frame, encoding):
    (tmp_path / "my code").mkdir()
    (tmp_path / "my code" / "own.py").write_text(
        "def dim(rgb, by):\n    return rgb * by\ndef fixed(rgb):\n    return [1, 2, 2]\n"
    )
    text = "[awb]\nmethod = 'mine'\nestimators.mine = 'my code\\own.py:fixed'\n"
    text += "[stages.gamma]\nuse = 'my code\\own.py:dim'\nby = 0.0\n"
    (tmp_path / "c.toml").write_text(text, encoding, newline="\r\n")
    capture = pickle.loads(pickle.dumps(isp.Pipeline(config=tmp_path / "c.toml"))).run(small_frame)
    assert not capture.image.any()
    assert capture.gains == pytest.approx([2, 1, 1], abs=1e-3)


def test_keywords_win_over_the_file(tmp_path, small_frame):
    (tmp_path / "c.toml").write_text("wb = 3000\ntint = 0.01")
    capture = isp.Pipeline(config=tmp_path / "c.toml", wb=5000).run(small_frame)
    assert (capture.temperature, capture.tint) == (5000, 0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("styel = 'vivid'", "Did you mean 'style'"),
        ("style = 'vivd'", "Did you mean 'vivid'"),
        ("version = 9", "Upgrade"),
        ("remove = 'tone'", "takes a list"),
        ("remove = ['demosaic']", "takes camera_rgb"),
        ("stages = 3", "table"),
        ("[stages.x]\nuse = 'missing.py:f'\nafter = 'gamma'", "could not be loaded"),
        ("[sequence]\nspeed = 2", "speed"),
        ("wb = ", "not valid TOML"),
    ],
)
def test_a_bad_configuration_names_its_file_and_cause(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(isp.IspError, match=f"c.toml.*{message}"):
        isp.Pipeline(config=tmp_path / "c.toml")


def test_the_graph_as_text_and_diagrams():
    def printed(*arguments):
        return CliRunner().invoke(graph, arguments, catch_exceptions=False).stdout

    assert "12 bits, × UQ2.8, half-up, saturate" in printed("--hardware", "rkisp1")
    assert "p_demosaic -> p_color_matrix;" in printed("--format", "dot")
    assert "p_statistics -.-> c0" in printed("--format", "mermaid")
    assert describe(isp.Pipeline())["side"] == ["white_balance", "exposure", "color_matrix", "tone", "gamma"]


def test_a_users_white_is_shown_with_the_bank_that_serves_it():
    assert describe(isp.Pipeline().control("white", dict))["control"][1:] == ["white (dict)", "MILL"]
