"""Defects, highlights, sharpening and local tone, each alone in the basic graph and then together."""

from dataclasses import replace

import numpy as np
import pytest

import isp
from isp.hardware.file import PRESETS
from isp.pipeline import executor

WHITE, BLACK = 4095, 200
LIGHT = np.array([0.5, 1.0, 0.7])
MATRIX = [[0.69, -0.12, -0.09], [-0.38, 1.16, 0.25], [-0.04, 0.15, 0.6]]
NOISE = (2e-4, 1e-6)
PLAIN = {"wb": "as-shot", "exposure": 0, "style": "neutral", "temperatures": ()}
X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"
both = pytest.mark.parametrize("hardware", [None, "generic"])


def frame_of(gray, pattern="RGGB", noisy=False, seed=0):
    """A neutral scene, with 1 where green clips."""
    light = gray[..., None] * LIGHT
    if pattern != "RGB":
        side = 1 if pattern == "MONO" else int(len(pattern) ** 0.5)
        cell = np.array([[1]] if side == 1 else ["RGB".index(c) for c in pattern]).reshape(side, side)
        light = gray * LIGHT[np.tile(cell, gray.shape)[: len(gray), : gray.shape[1]]]
    if noisy:
        light = np.random.default_rng(seed).normal(light, np.sqrt(NOISE[0] * light + NOISE[1]))
    codes = np.rint(light * (WHITE - BLACK) + BLACK).clip(0, WHITE).astype(np.uint16)
    return isp.RawFrame(codes, pattern, BLACK, WHITE, MATRIX, as_shot=LIGHT, noise=NOISE)


def with_stage(name, after, hardware=None, **parameters):
    pipeline = isp.Pipeline(**PLAIN, hardware=hardware)
    if hardware:  # The full graph's signed samples, so that its kernels serve.
        pipeline = pipeline.replace("black_level", signed=True).replace("white_balance", headroom=2)
    return pipeline.insert(name, after=after, **parameters)


def taps(pipeline, frame, *names):
    found = pipeline.tap(*names).run(frame).taps
    return [found[name] / (16383 if pipeline.settings.hardware else 1) for name in names]


def finished(hardware=None, **keywords):
    """The full graph without its slowest stages to compile."""
    pipeline = isp.Pipeline(graph="full", wb="as-shot", hardware=hardware, **keywords)
    return pipeline.remove("color_denoise").remove("denoise").replace("demosaic", method="malvar")


@both
def test_defects_are_mended_while_stars_lines_and_noise_are_spared(hardware):
    y, x = np.mgrid[:48, :96]
    scene = np.where(x < 64, 0.02, 0.6) + 0.3 * (y == 40)
    for star in ((10, 10), (11, 31), (24, 21)):
        scene += 0.8 * np.exp(-((y - star[0]) ** 2 + (x - star[1]) ** 2) / (2 * 0.55**2))
    frame, defects = frame_of(scene, noisy=True), {(8, 50): 1200, (21, 45): WHITE, (20, 81): 0}
    for place, code in defects.items():
        frame.mosaic[place] = code
    pipeline = with_stage("defects", "statistics", hardware, method="noise")
    before, after = taps(pipeline, frame, "statistics", "defects")
    assert {tuple(each) for each in np.argwhere(before != after)} == set(defects)
    assert after[20, 81] == pytest.approx(0.6, abs=0.03)


def test_the_noise_model_decides_what_is_a_defect():
    frame = frame_of(np.full((16, 16), 0.01))
    frame.mosaic[8, 8] += 120
    pipeline = with_stage("defects", "statistics", method="noise")
    quiet, loud = (taps(pipeline, replace(frame, noise=n), "defects")[0][8, 8] for n in (NOISE, (1e-2, 1e-4)))
    assert quiet < 0.006 < 0.03 < loud


@both
@pytest.mark.parametrize("pattern", ["RGGB", "GBRG", "RGB"])
def test_a_gray_ramp_is_rebuilt_until_its_last_channel_clips(hardware, pattern):
    ramp = np.tile(np.linspace(0.2, 3, 600), (8, 1))
    pipeline = with_stage("highlights", "statistics", hardware)
    (rgb,) = taps(pipeline, frame_of(ramp, pattern), "demosaic")
    assert np.abs(rgb - np.minimum(ramp, 2)[..., None])[:, 4:].max() < 0.03
    assert np.ptp(rgb[:, -50:]) < 0.002


def test_highlights_leave_unclipped_colors_alone():
    colors = np.random.default_rng(0).uniform(0, 1, (16, 16, 3)) * LIGHT
    frame = replace(
        frame_of(colors[..., 0], "RGB"), mosaic=(colors * (WHITE - BLACK) + BLACK).astype(np.uint16)
    )
    before, after = taps(with_stage("highlights", "statistics"), frame, "statistics", "highlights")
    assert np.array_equal(before, after)


def test_blown_highlights_stay_neutral_however_the_graph_is_edited():
    blown, pipeline = np.full((24, 24), 5.0), finished(exposure=-2)
    with pytest.warns(isp.IspWarning, match="skipped"):
        images = [
            pipeline.run(frame_of(blown)).image,
            pipeline.run(replace(frame_of(blown), white_level=4400)).image,
            pipeline.remove("highlights").run(frame_of(blown)).image,
            pipeline.move("highlights", after="white_balance").run(frame_of(blown)).image,
            pipeline.run(frame_of(blown, X_TRANS)).image,
        ]
    assert [int(np.ptp(image, axis=2).max()) <= 3 for image in images] == [True] * 5


@both
def test_sharpening_steepens_an_edge_without_a_halo_and_leaves_noise(hardware):
    edge = np.tile(0.3 + 0.2 * np.tanh((np.arange(64) - 31.5) / 1.2), (32, 1))
    pipeline = with_stage("sharpen", "demosaic", hardware, amount=2)
    before, after = (each[16, :, 1] for each in taps(pipeline, frame_of(edge, "RGB"), "demosaic", "sharpen"))
    assert np.diff(after).max() > 1.1 * np.diff(before).max()
    assert 0.095 < after.min() < after.max() < 0.51
    before, after = taps(pipeline, frame_of(np.full((48, 48), 0.2), noisy=True), "demosaic", "sharpen")
    assert after[..., 1].std() < 1.02 * before[..., 1].std()


def window_scene(room=0.008):
    y, x = np.mgrid[:96, :128]
    return np.where(x < 64, room * (1 + 0.1 * (y // 2 % 2)), 0.5)


@both
def test_local_tone_lifts_shadows_with_their_texture_and_without_a_halo(hardware):
    pipeline = with_stage("local_tone", "demosaic", hardware)
    before, after = taps(pipeline, frame_of(window_scene(), "RGB"), "demosaic", "local_tone")
    gain = (after / before)[..., 1]
    room, window = gain[:, :64], gain[:, 64:]
    assert room.min() > 1.6 > 1.1 > window.max()
    assert np.ptp(room) < 0.02 * room.mean()
    assert np.ptp(window) < 0.005


def test_local_tone_leaves_a_flat_scene_and_brings_highlights_down_to_white():
    pipeline = with_stage("highlights", "statistics").insert("local_tone", after="demosaic")
    ramp = np.tile(np.linspace(0.2, 0.9, 128), (16, 1))
    assert np.allclose(*taps(pipeline, frame_of(ramp, "RGB"), "demosaic", "local_tone"))
    line = taps(pipeline, frame_of(2.1 * ramp, "RGB"), "local_tone")[0][8, :, 1]
    assert (np.diff(line) > 0).all()
    assert line[-1] == pytest.approx(1, abs=0.06)


def test_the_tone_grid_follows_a_sequence_gradually():
    pipeline = with_stage("local_tone", "demosaic")
    frames = [frame_of(window_scene(room), "RGB") for room in (0.008, 0.05, 0.05)]
    first, second, third = (each.registers["local_tone"]["gain"] for each in pipeline.run_sequence(frames))
    alone = pipeline.run(frames[1]).registers["local_tone"]["gain"]
    assert np.abs(alone - first).max() > 0.5
    assert np.allclose([second - alone, third - alone], [0.85 * (first - alone), 0.85**2 * (first - alone)])


def test_the_neutral_style_turns_sharpening_and_local_tone_off():
    looks = {"sharpen", "local_tone"}
    assert looks <= set(finished().decide(frame_of(window_scene())))
    assert not looks & set(finished(style="neutral").decide(frame_of(window_scene())))


def test_integers_follow_floats_for_any_strips_and_registers_replay(monkeypatch):
    frame = frame_of(4 * window_scene() * np.linspace(0.3, 1, 96)[:, None], noisy=True)
    floats, exact = finished().run(frame), finished("generic", threads=1).run(frame)
    assert np.abs(exact.image - floats.image.astype(int)).mean() < 0.4
    assert np.array_equal(finished().run(frame, floats.registers).image, floats.image)
    monkeypatch.setattr(executor, "STRIP_BYTES", 1)
    assert np.array_equal(finished("generic", threads=2).run(frame, exact.registers).image, exact.image)


def test_the_stages_run_on_an_array_from_their_registers_alone():
    names = ("defects", "highlights", "local_tone")
    pipeline = finished().tap(*names)
    capture = pipeline.run(frame_of(4 * window_scene()))
    for source, first in (("defects", "highlights"), ("highlights", "white_balance")):
        again = pipeline.apply(capture.taps[source], capture.registers, first=first, last="local_tone")
        assert np.array_equal(again, capture.taps["local_tone"])


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_holds_the_full_graph(preset):
    assert "scale" in isp.Pipeline(graph="full", hardware=preset, resize=(8, 8)).stages


def test_a_configuration_chooses_the_graph(tmp_path):
    (tmp_path / "c.toml").write_text('graph = "full"\nresize = "64x0"\n[stages.sharpen]\namount = 0.5\n')
    assert {"denoise", "scale"} <= set(isp.Pipeline(config=tmp_path / "c.toml").stages)
    with pytest.raises(isp.IspError, match="no graph called 'ful'"):
        isp.Pipeline(graph="ful")


def test_a_sun_in_a_blue_sky_gets_no_ring(small_frame):
    gains, sky = np.array([2, 1, 1.6]), np.array([0.3, 0.5, 0.9]) * np.geomspace(1, 2.2, 200)[:, None]
    frame = isp.RawFrame(
        np.rint(4095 * (sky / gains).clip(0, 1))[None].astype(np.uint16), "RGB", 0, 4095, small_frame.profile
    )
    pipeline = isp.Pipeline(wb=gains, temperatures=()).insert("highlights", before="white_balance")
    green = pipeline.tap("white_balance").run(frame).taps["white_balance"][0, :, 1]
    assert (green / sky[:, 1]).max() < 1.06  # The plain mean of red and blue lies a fifth too high.
