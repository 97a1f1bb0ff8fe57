"""What a plain function can do as a stage."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import isp

PLAIN = {"wb": 4000, "exposure": 0, "style": "neutral"}
both_arithmetics = pytest.mark.parametrize("hardware", [None, "generic"])


@pytest.fixture
def thin_strips(monkeypatch):
    monkeypatch.setattr("isp.pipeline.executor.STRIP_BYTES", 1)


@isp.stage(halo=0)
def halve(rgb):
    return rgb / 2


def test_the_context_places_each_strip_in_its_frame(small_frame, thin_strips):
    frame, seen = replace(small_frame, pattern="BGGR"), []

    @isp.stage(halo=1)
    def place(mosaic, context):
        seen.append(context)
        rows, columns = np.indices(mosaic.shape)
        return (rows + context.origin.y + 1000 * (columns + context.origin.x)) / 2**18

    capture = isp.Pipeline(**PLAIN).insert(place, after="exposure").tap("place").run(frame)
    rows, columns = np.indices((128, 192))
    assert (capture.taps["place"] * 2**18 == rows + 1000 * columns).all()
    assert len(seen) > 4
    context = seen[0]
    assert (context.pattern, context.frame_size, context.index) == ("BGGR", (192, 128), 0)
    assert (context.temperature, context.exposure) == (4000, 0)
    assert (context.gains == capture.gains).all()
    assert (context.ccm == capture.ccm).all()
    assert context.statistics.image.shape == (64, 96, 3)


def test_before_the_statistics_nothing_is_decided(small_frame):
    seen = []

    def look(mosaic, context):
        seen.append((context.gains, context.exposure, context.ccm, context.statistics, context.noise.read[0]))
        return mosaic

    isp.Pipeline().insert(look, before="statistics").run(replace(small_frame, noise=(0.001, 0.25)))
    assert seen == [(None, None, None, None, 0.25)]


def test_a_context_of_the_users_own_is_left_alone(small_frame):
    def scale(rgb, context=0.0):
        return rgb * context

    pipeline = isp.Pipeline(**PLAIN)
    assert not pipeline.insert(scale, after="gamma").run(small_frame).image.any()
    assert (
        pipeline.insert(lambda rgb, context: rgb + context, after="gamma", context=1)
        .run(small_frame)
        .image.min()
        == 255
    )


@pytest.mark.parametrize("after", ["black_level", "exposure", "gamma"])
def test_a_stateful_function_sees_each_frame_once_whole_and_in_order(small_frame, after, thin_strips):
    seen = []

    @isp.stage(stateful=True, halo=2)
    def count(pixels, context):
        context.state["count"] = context.state.get("count", 0) + 1
        seen.append((context.index, context.state["count"], pixels.shape[:2]))
        return pixels

    pipeline = isp.Pipeline().insert(count, after=after).insert(count, after=after, name="again").tap()
    list(pipeline.run_sequence([small_frame] * 3))
    assert seen == [(index, index + 1, (128, 192)) for index in (0, 0, 1, 1, 2, 2)]
    pipeline.run(small_frame)
    assert seen[-1][:2] == (0, 1)


@both_arithmetics
def test_unclipped_values_pass_the_linear_stages(small_frame, hardware):
    pipeline = isp.Pipeline(hardware=hardware, temperatures=(), **PLAIN)
    there = isp.stage(clip=False)(lambda rgb: 6 * rgb - 1)
    wide = pipeline.insert(there, after="demosaic", name="there").tap("color_matrix")
    capture = wide.insert(lambda rgb: (rgb + 1) / 6, after="color_matrix").run(small_frame)
    white = 16383 if hardware else 1
    assert capture.taps["color_matrix"].min() < -0.5 * white < white < capture.taps["color_matrix"].max()
    assert np.abs(capture.image.astype(int) - pipeline.run(small_frame).image).max() <= 2
    # The picture clips what reaches it.
    assert set(
        np.unique(
            pipeline.insert(isp.stage(clip=False)(lambda x: np.sign(x - 0.4) * 9), after="gamma")
            .run(small_frame)
            .image
        )
    ) == {0, 255}


@both_arithmetics
@pytest.mark.parametrize("after", ["black_level", "exposure", "gamma"])
def test_a_function_may_give_another_size(small_frame, hardware, after):
    pipeline = isp.Pipeline(hardware=hardware, **PLAIN)
    crop = isp.stage(resizes=True)(lambda pixels: pixels[20:80, 40:120])
    capture = pipeline.insert(crop, after=after).tap().run(replace(small_frame, orientation=6))
    whole = pipeline.run(small_frame).image
    assert (np.rot90(capture.image)[2:-2, 2:-2] == whole[22:78, 42:118]).all()
    assert (capture.taps["black_level"].shape, capture.taps["gamma"].shape[:2]) == (
        (128, 192),
        (128, 192) if after == "gamma" else (60, 80),
    )


@both_arithmetics
@pytest.mark.parametrize("halo", [None, 3])
def test_a_graph_forks_and_joins(small_frame, hardware, halo, thin_strips):
    def shifted(rgb):
        return np.pad(rgb, ((3, 0), (0, 0), (0, 0)), "reflect")[:-3]

    join = isp.stage(inputs=("demosaic", "shifted", "white_balance"), halo=halo and 0, color=False)
    pipeline = (
        isp.Pipeline(hardware=hardware, **PLAIN)
        .insert(shifted, after="demosaic", halo=halo)
        .insert(
            join(lambda a, b, mosaic: np.maximum(np.maximum(a, b), mosaic[..., None])),
            after="shifted",
            name="join",
        )
    )
    taps = pipeline.tap().run(small_frame).taps
    expected = np.maximum(
        np.maximum(taps["demosaic"], shifted(taps["demosaic"])), taps["white_balance"][..., None]
    )
    assert (taps["join"] == expected).all()
    assert (pipeline.tap("join").run(small_frame).taps["join"] == expected).all()


def test_a_branch_that_nothing_reads_can_be_tapped(small_frame):
    pipeline = isp.Pipeline(**PLAIN)
    rejoined = isp.stage(inputs=["demosaic"], halo=0)(lambda rgb: rgb)
    capture = pipeline.insert(halve, after="demosaic").insert(rejoined, after="halve").tap().run(small_frame)
    assert (capture.image == pipeline.run(small_frame).image).all()
    assert (capture.taps["halve"] == capture.taps["demosaic"] / 2).all()


def test_on_the_side_path_a_whole_frame_function_sees_a_picture(small_frame):
    shapes = set()

    def vignette(rgb):
        shapes.add(rgb.shape)
        return rgb * [1.2, 1, 0.7]

    def run(wb):
        return isp.Pipeline(wb=wb).insert(vignette, after="color_matrix").run(small_frame)

    assert np.abs(isp.retune(run(4000), 6000).image.astype(int) - run(6000).image).mean() < 2.5
    assert shapes == {(150, 150, 3), (128, 192, 3)}


def test_an_error_names_the_stage_the_file_and_the_line(small_frame):
    def fussy(rgb, key):
        return rgb.reshape(128, 192, 3) * {"known": 1}[key]

    pipeline = isp.Pipeline().insert(fussy, after="demosaic", key="known")
    place = rf"stage fussy \(.*test_functions.py, line {fussy.__code__.co_firstlineno + 1}\)"
    with pytest.raises(isp.IspError, match=f"{place}: ValueError.*color=False"):
        pipeline.run(small_frame)
    with pytest.raises(isp.IspError, match=f"{place}: KeyError: 'missing'.$"):
        pipeline.replace("fussy", key="missing").run(small_frame)
    with pytest.raises(isp.IspError, match=r"Put @isp.stage\(stateful=True\)"):
        pipeline.replace("fussy", stateful=True)


@pytest.mark.parametrize(
    "edit",
    [
        lambda p: p.replace("color_matrix", lambda rgb, context: rgb @ context.ccm.T, halo=1),
        lambda p: p.insert(lambda rgb: rgb * 0 + 0.8, after="demosaic", name="mask", halo=1).insert(
            isp.stage(inputs=("demosaic", "mask"), halo=0)(np.multiply), after="mask"
        ),
        lambda p: p.insert(
            isp.stage(resizes=True)(lambda rgb: rgb[::2]), after="demosaic", name="half"
        ).insert(
            isp.stage(inputs=("demosaic", "half"))(lambda rgb, half: (rgb + half.repeat(2, 0)) / 2),
            after="half",
        ),
    ],
)
def test_retuning_follows_replaced_colour_stages_and_joined_branches(small_frame, edit):
    own, fresh = (edit(isp.Pipeline(wb=wb)).run(small_frame) for wb in (4000, 6000))
    assert np.abs(isp.retune(own, 6000).image.astype(int) - fresh.image).mean() < 2.5


@pytest.mark.parametrize(
    ("declared", "function", "message"),
    [
        ({}, lambda rgb: rgb[::2], r"stage mine \(.*line \d+\).*resizes=True"),
        ({}, lambda rgb: None, "Add a return"),
        ({"resizes": True}, lambda rgb: rgb[..., 0], "must return floats of shape"),
        ({"resizes": True}, lambda rgb: rgb[:0], "too few"),
        ({"inputs": ("demosiac",)}, abs, "mine reads 'demosiac'.*Did you mean 'demosaic'"),
        ({"inputs": ("gamma",)}, abs, "mine reads gamma.*cycle. Move it"),
        ({"inputs": ("mine",)}, abs, "itself.*stateful=True"),
        ({"stateful": True, "color": True}, abs, "Leave out color=True"),
        ({"takes": "bayer"}, abs, "no signal called 'bayer'"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(small_frame, declared, function, message):
    with pytest.raises(isp.IspError, match=message):
        isp.Pipeline().insert(isp.stage(**declared)(function), after="demosaic", name="mine").run(small_frame)


def test_strips_of_two_sizes_cannot_be_joined(small_frame):
    pipeline = isp.Pipeline(temperatures=()).insert(
        isp.stage(resizes=True)(lambda rgb: rgb[::2]), after="demosaic", name="half"
    )
    with pytest.raises(isp.IspError, match="add: its inputs are 192×128 and 192×64"):
        pipeline.insert(isp.stage(inputs=("demosaic", "half"), halo=0)(np.add), after="half").run(small_frame)


def test_a_declared_function_keeps_its_declarations_through_edits_and_pickling(small_frame):
    pipeline = isp.Pipeline(**PLAIN).insert(isp.stage(clip=False)(np.negative), after="demosaic")
    copy = pickle.loads(pickle.dumps(pipeline.replace("negative", halo=0).tap("negative")))
    assert copy.run(small_frame).taps["negative"].max() <= 0 > copy.run(small_frame).taps["negative"].min()
