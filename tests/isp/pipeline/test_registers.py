"""Registers as a value, and the algorithms that decide them."""

import json
from dataclasses import replace

import numpy as np
import pytest

import isp
from isp.hardware.file import PRESETS

both_arithmetics = pytest.mark.parametrize("hardware", [None, "generic"])


@pytest.fixture(scope="module")
def shaded(small_frame):
    return replace(small_frame, shading=np.random.default_rng(0).uniform(1, 1.3, (3, 3, 4)))


def distance(first, second):
    return np.abs(first.image.astype(int) - second.image).mean()


@pytest.mark.parametrize("hardware", [None, *PRESETS])
def test_saved_registers_give_the_same_picture_whatever_the_settings(shaded, hardware, tmp_path):
    pipeline = isp.Pipeline(hardware=hardware, style="vivid", awb="gray_world")
    capture = pipeline.run(shaded)
    assert pipeline.decide(shaded) == capture.registers
    capture.registers.save(tmp_path / "r.json")
    assert isp.Registers.load(tmp_path / "r.json") == capture.registers
    again = pipeline.run(shaded, tmp_path / "r.json")
    assert (again.temperature, again.confidence) == (capture.temperature, capture.confidence)
    assert (again.mappings.matrices == capture.mappings.matrices).all()
    other = isp.Pipeline(
        hardware=hardware, wb=9000, exposure=-1, style="neutral", registers=tmp_path / "r.json"
    )
    assert (other.run(replace(shaded, shading=None, black_level=0)).image == capture.image).all()


@pytest.mark.parametrize(
    ("source", "target"), [("rkisp1", None), ("ipu3", None), (None, "generic"), ("pisp", "generic")]
)
def test_registers_carry_over_to_another_arithmetic(shaded, source, target):
    capture = isp.Pipeline(hardware=source, wb=3000, style="vivid").run(shaded)
    other = isp.Pipeline(hardware=target, wb=7000).run(replace(shaded, shading=None), capture.registers)
    assert distance(capture, other) < 0.3
    assert other.gains == pytest.approx(capture.gains, abs=0 if target is None else 3e-4)


@both_arithmetics
def test_a_partial_file_overrides_only_what_it_names(small_frame, hardware):
    pipeline = isp.Pipeline(hardware=hardware)
    capture = pipeline.run(small_frame, {"white_balance": {"gain": [4096, 2048, 3072]}})
    stated = pipeline.changed(wb=(2, 1, 1.5)).run(small_frame)
    assert capture.gains.tolist() == [2, 1, 1.5]
    assert (capture.image == stated.image).all()
    assert (capture.temperature, capture.exposure) == (stated.temperature, stated.exposure)


@both_arithmetics
def test_a_given_curve_and_matrix_apply_and_retuning_keeps_them(small_frame, hardware):
    given = {"gamma": {"value": [0.0, 0.8, 1.0]}, "color_matrix": {"coefficient": np.eye(3)[::-1]}}
    pipeline = isp.Pipeline(hardware=hardware, wb=4000, style="neutral", registers=given)
    capture = pipeline.tap("demosaic").run(small_frame)
    linear = capture.taps["demosaic"][..., ::-1] / (16383 if hardware else 1)
    assert np.abs(capture.image - 255 * np.interp(linear, [0, 0.5, 1], [0, 0.8, 1])).max() < 0.6
    assert (capture.ccm == np.eye(3)[::-1]).all()
    assert distance(isp.retune(capture, 6000), pipeline.changed(wb=6000).run(small_frame)) < 1.5


@pytest.mark.parametrize("hardware", [None, "rkisp1"])
def test_the_first_releases_file_loads_with_its_manifest(samples, hardware):
    registers = isp.Registers.load(samples / "export-v1" / "registers.json")
    mosaic, picture = (
        np.loadtxt(samples / "export-v1" / name, int, converters=lambda word: int(word, 16))
        for name in ("input.hex", "output.hex")
    )
    frame = isp.RawFrame(mosaic.reshape(8, 8), registers.pattern, xyz_to_camera=np.eye(3))
    image = isp.Pipeline(hardware=hardware, style="neutral").run(frame, registers).image
    assert np.abs(image.ravel() - picture).max() <= (0 if hardware else 2)


def test_stated_gains_arrive_exactly(small_frame):
    pipeline = isp.Pipeline(hardware="generic", exposure=0)
    for code in np.random.default_rng(0).integers(8192, 32768, 12).tolist():
        registers = pipeline.changed(wb=(code / 2048, 1, 1.5)).decide(small_frame)
        assert registers["white_balance"]["gain"].tolist() == [code, 2048, 3072]


def test_a_register_that_saturates_warns_and_the_capture_tells_what_was_applied(small_frame):
    with pytest.warns(isp.IspWarning) as caught:
        capture = isp.Pipeline(hardware="rkisp1", wb=(5, 1, 2), exposure=6).run(small_frame)
    assert [str(each.message).split()[2] for each in caught] == ["white_balance.gain", "exposure.gain"]
    assert (capture.gains.tolist(), capture.exposure) == ([1023 / 256, 1, 2], np.log2(32767 / 1024))


def test_automatic_exposure_counts_from_the_baseline(small_frame):
    black = np.mean(small_frame.black_level)
    dark = replace(
        small_frame, white_level=black + (np.mean(small_frame.white_level) - black) * 256, baseline_exposure=8
    )
    assert isp.Pipeline().run(dark).exposure == pytest.approx(
        8 + isp.Pipeline().run(small_frame).exposure, abs=0.1
    )


@both_arithmetics
@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ({"white_balanse": {"gain": [1.0] * 3}}, "Did you mean 'white_balance'"),
        (
            {"white_balance": {"gains": [1.0] * 3}},
            "white_balance has no register called 'gains'. Did you mean 'gain'",
        ),
        ({"white_balance": {"gain": [1.0] * 4}}, "white_balance.gain holds 3 values, not 4"),
        ({"white_balance": {"gain": [40000, 1, 1]}}, "white_balance.gain is UQ4.11.*0 to 32767, not 40000"),
        ({"white_balance": {"gain": [-1.0, 1, 1]}}, "white_balance.gain .* 0 to"),
        ({"gamma": {"value": [0, 4095]}}, "gamma.value holds 16384 values, not 2"),
        ({"gamma": {"value": [0.0, 255.0]}}, "gamma.value .* from 0.0 to 1.0"),
        ({"color_matrix": {"coefficient": [[1.0, 0], [0, 1]]}}, "color_matrix.coefficient holds 3×3"),
        ({"black_level": {"black": [20000.0] * 4}}, "black_level.black must lie below the white"),
        ({"shading": {"gain": [1.0, 2.0]}}, "shading.gain takes a grid"),
        ({"exposure": {"gain": "2"}}, "exposure.gain must hold finite numbers"),
        ({"exposure": 2.0}, "exposure needs a table"),
    ],
)
def test_a_wrong_register_is_refused_by_name(small_frame, hardware, stages, message, tmp_path):
    (tmp_path / "r.json").write_text(json.dumps({"stages": stages}))
    with pytest.raises(isp.IspError, match=f"r.json.*{message}"):
        isp.Pipeline(hardware=hardware).run(small_frame, tmp_path / "r.json")


def test_gains_written_without_a_decimal_point_are_warned_of(small_frame):
    with pytest.warns(isp.IspWarning, match="write 2.0 and not 2"):
        isp.Pipeline().decide(small_frame, {"white_balance": {"gain": [2, 1, 1]}})


def test_the_commands_take_registers(run_isp, still_life_dng, tmp_path):
    isp.Registers({"exposure": {"gain": [1536]}}).save(tmp_path / "r.json")
    shared = [still_life_dng, "--registers", tmp_path / "r.json", "--json", "-o"]
    assert json.loads(run_isp("render", *shared, tmp_path / "a.png").stdout)["exposure"] == np.log2(1.5)
    assert json.loads(run_isp("export", *shared, tmp_path / "v").stdout)["control"]["exposure"] == 98304


@both_arithmetics
def test_any_part_of_the_graph_runs_on_an_array(shaded, hardware):
    pipeline = isp.Pipeline(hardware=hardware, temperatures=())
    capture = pipeline.tap().run(shaded)
    inputs = dict(zip(pipeline.stages, [shaded.mosaic, *capture.taps.values()], strict=False))
    for first, last in [
        (None, None),
        ("shading", "demosaic"),
        ("statistics", "statistics"),
        ("color_matrix", "tone"),
    ]:
        result = pipeline.apply(inputs[first or "black_level"], capture.registers, first=first, last=last)
        assert (result == capture.taps[last or "gamma"]).all()


@pytest.mark.parametrize(
    ("array", "keywords", "message"),
    [
        (np.zeros((4, 4)), {"first": "tone"}, "H×W×3"),
        (np.zeros((4, 4, 3), int), {"first": "tone"}, "must hold floats"),
        (np.full((4, 4, 3), 255.0), {"first": "tone"}, "from 0 to 1"),
        (np.linspace(-0.5, 1, 48).reshape(4, 4, 3), {"first": "tone"}, "from 0 to 1"),
        (np.zeros((4, 4, 3)), {"first": "color_matrix"}, "needs the register color_matrix.coefficient"),
        (np.zeros((4, 4)), {"first": "demosaic", "last": "demosaic"}, "pattern="),
        (np.zeros((4, 4)), {"first": "gamma", "last": "tone"}, "Swap"),
    ],
)
def test_an_array_that_does_not_fit_is_refused(array, keywords, message):
    with pytest.raises(isp.IspError, match=message):
        isp.Pipeline().apply(array, **keywords)


@both_arithmetics
def test_control_algorithms_are_replaced_and_added(small_frame, hardware):
    def brighter_each_frame(context, step):
        context.state["stops"] = context.state.get("stops", 0) + step
        return {"exposure": context.state["stops"]}

    pipeline = (
        isp.Pipeline(hardware=hardware)
        .control("exposure", brighter_each_frame, step=1)
        .control("white", lambda context: {"temperature": 3000})
        .control("matrix", lambda context: {"ccm": np.eye(3) * context.temperature / 6000})
        .control("pedestal", lambda context: {"black_level.black": context.black_level + 16}, before="matrix")
    )
    assert pipeline.algorithms == ["exposure", "white", "pedestal", "matrix"]
    first, second = pipeline.run_sequence([small_frame] * 2)
    assert (first.exposure, second.exposure, first.temperature) == (1, 2, 3000)
    plain = isp.Pipeline(hardware=hardware, wb=3000, exposure=1)
    frame = replace(small_frame, black_level=small_frame.black_cell + 16)
    assert (first.image == plain.run(frame, {"color_matrix": {"coefficient": np.eye(3) / 2}}).image).all()
    stated = pipeline.changed(wb=4000).run(small_frame)
    assert stated.temperature == 4000
    assert distance(isp.retune(first, 4000), stated) < 1.5


def test_writes_behind_a_stateful_stage_wait_for_the_next_frame(small_frame):
    pipeline = isp.Pipeline().insert(isp.stage(stateful=True)(np.copy), before="statistics")
    pipeline = pipeline.control("pedestal", lambda context: {"black_level.black": [100 + context.index] * 4})
    blacks = [
        each.registers["black_level"]["black"].max() for each in pipeline.run_sequence([small_frame] * 3)
    ]
    assert blacks == [small_frame.black_cell.max(), 100, 101]


def test_a_configuration_names_an_algorithm_and_moves_a_stage(small_frame, tmp_path):
    (tmp_path / "own.py").write_text("def meter(context, stops):\n    return {'exposure': stops}\n")
    (tmp_path / "c.toml").write_text(
        "[control.exposure]\nuse = 'own.py:meter'\nstops = -1\n[stages.exposure]\nafter = 'demosaic'"
    )
    pipeline = isp.Pipeline(config=tmp_path / "c.toml")
    assert (pipeline.run(small_frame).exposure, pipeline.stages[4:6]) == (-1, ["demosaic", "exposure"])


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (1.5, "must return a dictionary"),
        ({"gain": [2, 1, 1]}, "Did you mean 'gains'"),
        ({"gains": [2, 1]}, r"white \(.*line \d+\): gains takes 3 numbers"),
        ({"gains": [2, 1, np.nan]}, "finite"),
        ({"exposure": 1}, "white must decide gains"),
        ({"temperature": 4000, "sharpen.amount": 1}, "no such stage"),
    ],
)
def test_a_wrong_answer_of_an_algorithm_is_refused(small_frame, answer, message):
    with pytest.raises(isp.IspError, match=message):
        isp.Pipeline().control("white", lambda context: answer).run(small_frame)


def test_later_stages_are_told_what_was_applied(small_frame):
    seen = []
    pipeline = isp.Pipeline(hardware="rkisp1", wb=(7.3, 1, 1.507), temperatures=())
    pipeline = pipeline.insert(lambda rgb, context: seen.append(context) or rgb, after="gamma")
    with pytest.warns(isp.IspWarning, match="saturated"):
        capture = pipeline.run(small_frame, {"color_matrix": {"coefficient": np.eye(3)}})
    assert (seen[0].gains.tolist(), seen[0].exposure) == ([1023 / 256, 1, 386 / 256], capture.exposure)
    assert (seen[0].ccm == np.eye(3)).all()


@pytest.mark.parametrize(
    ("registers", "message"),
    [
        ({"black_level": {"black": [500] * 4}}, "write 500.0"),
        ({"black_level": {"shift": 20}}, "black_level.gain saturated"),
        (isp.Registers({"black_level": {"black": [500.0, 510, 510, 520]}}, pattern="GBRG"), "other colours"),
    ],
)
def test_a_likely_slip_in_the_black_level_is_warned_of(small_frame, registers, message):
    with pytest.warns(isp.IspWarning, match=message):
        isp.Pipeline(hardware="generic").decide(small_frame, registers)


def test_a_misspelt_register_stops_a_batch_before_it_starts(run_isp, card, tmp_path):
    isp.Registers({"exposure": {"gian": [2.0]}}).save(tmp_path / "r.json")
    result = run_isp("render", card, "--registers", tmp_path / "r.json", "-o", tmp_path / "out")
    assert (result.exit_code, result.stderr.count("Did you mean 'gain'?")) == (2, 1)


def test_a_white_for_a_monochrome_frame_is_warned_of():
    with pytest.warns(isp.IspWarning, match="no effect"):
        isp.Pipeline(wb=3000).decide(isp.RawFrame(np.ones((4, 4), np.uint16), "MONO"))


def test_a_given_register_wins_over_an_algorithms(small_frame):
    pipeline = isp.Pipeline().control("pedestal", lambda context: {"black_level.black": [100] * 4})
    registers = pipeline.decide(small_frame, {"black_level": {"black": [300.0] * 4}})
    assert (registers["black_level"]["black"] == 300).all()


def test_a_stated_pattern_wins_over_that_of_the_registers():
    registers = isp.Registers({"white_balance": {"gain": [2.0, 1, 3]}}, pattern="RGGB")
    span = {"first": "white_balance", "last": "white_balance"}
    balanced = isp.Pipeline().apply(np.full((2, 2), 0.25), registers, pattern="BGGR", **span)
    assert balanced.tolist() == [[0.75, 0.25], [0.25, 0.5]]


def test_changing_one_register_keeps_the_others_of_its_stage():
    registers = isp.Registers({"sharpen": {"amount": [1.0], "overshoot": [0.5]}})
    expected = isp.Registers({"sharpen": {"amount": [2.0], "overshoot": [0.5]}})
    assert registers.changed(sharpen={"amount": [2.0]}) == expected


def test_registers_do_not_follow_the_array_that_they_were_made_from():
    gains = np.array([2.0, 1.0, 1.5])
    registers = isp.Registers({"white_balance": {"gain": gains}})
    gains[0] = 3
    assert registers["white_balance"]["gain"].tolist() == [2, 1, 1.5]


def test_a_saved_file_keeps_the_sensors_width_and_pattern(tmp_path):
    isp.Registers({"exposure": {"gain": [2.0]}}, pattern="GBRG", sensor_bits=20).save(tmp_path / "r.json")
    loaded = isp.Registers.load(tmp_path / "r.json")
    assert (loaded.pattern, loaded.sensor_bits) == ("GBRG", 20)
