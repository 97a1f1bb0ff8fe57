"""The denoisers and the fitted demosaic, together in the full graph."""

import numpy as np
import pytest

import isp
from stages.color.srgb import XYZ_TO_SRGB

BLACK, SPAN, SHOT, READ = 512, 3583, 2e-3, 4e-5
X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"


def full(**keywords):
    plain = {"wb": "as-shot", "exposure": 0, "style": "neutral", "temperatures": ()}
    return isp.Pipeline(graph="full", **plain | keywords)


def frame(light, white=(0.5, 1, 0.6), pattern="RGGB", **keywords):
    """A grey scene. The noise is not stated, unless the keywords do."""
    y, x = np.indices(light.shape)
    signal = light * np.array(white)[y % 2 + x % 2]
    signal = np.random.default_rng(0).normal(signal, np.sqrt(SHOT * signal + READ))
    codes = np.rint(BLACK + SPAN * signal).clip(0, BLACK + SPAN).astype(np.uint16)
    return isp.RawFrame(codes, pattern, BLACK, BLACK + SPAN, XYZ_TO_SRGB, as_shot=white, **keywords)


def waves(height, width):
    y, x = np.mgrid[:height, :width]
    return 0.02 + 0.4 * x / width * (1 + np.sin(y / 3 + x / 7) * (y > height // 2))


def error(pipeline, raw, truth):
    return np.std(pipeline.tap("demosaic").run(raw).taps["demosaic"] - truth[..., None])


@pytest.mark.parametrize("hardware", [None, "generic"])
@pytest.mark.parametrize("pattern", ["RGGB", "BGGR"])
def test_any_strips_and_threads_give_the_same_samples(monkeypatch, hardware, pattern):
    shading = np.array([[[2, 1.5], [1, 3]]] * 3)
    raw = frame(waves(107, 75), pattern=pattern, shading=shading)
    names = ("color_denoise", "denoise", "demosaic")
    whole = full(hardware=hardware, threads=1).tap(*names).run(raw).taps
    for name, value in (("STRIP_BYTES", 1), ("ROWS_A_HALO", 0), ("MIN_STRIP_ROWS", 14)):
        monkeypatch.setattr(f"isp.pipeline.executor.{name}", value)
    cut = full(hardware=hardware, threads=3).tap(*names).run(raw).taps
    assert all((whole[name] == cut[name]).all() for name in names)


def test_the_noise_is_measured_and_most_of_it_goes():
    truth = waves(128, 128)
    plain = full().remove("denoise").remove("color_denoise")
    assert error(full(), frame(truth), truth) < 0.45 * error(plain, frame(truth), truth)


def test_thresholds_follow_shading_balance_and_exposure():
    shading = np.array([[[1.0, 4.0]] * 2] * 3)
    raw = frame(0.05 / np.linspace(1, 4, 192) * np.ones((96, 1)), shading=shading, noise=(SHOT, READ))
    taps = full(exposure=2).tap("exposure", "denoise").run(raw).taps
    for side in (np.s_[:, :48], np.s_[:, -48:]):
        assert taps["denoise"][side].std() < 0.25 * taps["exposure"][side].std()


def test_noise_below_black_does_not_tint_the_shadows():
    capture = full(exposure=5).tap("demosaic").run(frame(np.full((160, 160), 0.002)))
    assert capture.taps["demosaic"].mean(axis=(0, 1)) == pytest.approx(0.064, abs=0.008)


@pytest.mark.parametrize("hardware", [None, "generic"])
@pytest.mark.parametrize("below", [60, 120, 400])
def test_an_area_below_the_black_level_stays_black(hardware, below):
    raw = frame(np.zeros((48, 48)), noise=(SHOT, READ))
    raw.mosaic[:] -= below
    assert full(hardware=hardware, style="standard").run(raw).image.max() <= 2


@pytest.mark.parametrize("hardware", [None, "generic"])
def test_grain_is_a_share_of_the_removed_noise_without_colour(hardware):
    raw, pipeline = frame(np.full((48, 48), 0.3), noise=(SHOT, READ)), full(hardware=hardware)
    smooth = pipeline.tap("color_denoise", "denoise", "demosaic").run(raw).taps
    grainy = pipeline.replace("demosaic", grain=0.25).tap("demosaic").run(raw).taps["demosaic"]
    removed = smooth["color_denoise"] - smooth["denoise"]
    assert np.std(grainy - smooth["demosaic"] - 0.25 * removed[..., None]) < 0.02 * removed.std()


def test_a_stage_between_denoiser_and_demosaic_takes_effect():
    raw = frame(waves(64, 64))
    dimmed = full().insert(lambda mosaic: mosaic / 2, name="dim", before="demosaic", halo=0)
    assert error(dimmed, raw, waves(64, 64) / 2) < 0.01


def test_a_frame_without_noise_passes_the_denoisers_untouched():
    taps = full().tap("exposure", "denoise").run(frame(waves(32, 32), noise=(0, 0))).taps
    assert (taps["denoise"] == taps["exposure"]).all()


def test_a_dump_can_state_its_noise(tmp_path, run_isp):
    dump, sensor = tmp_path / "dump.raw", tmp_path / "sensor.toml"
    frame(waves(32, 32)).mosaic.tofile(dump)
    sensor.write_text('size = "32x32"\npattern = "RGGB"\nbits = 12\nblack = 512\nnoise = [2e-3, 4e-5]')
    assert isp.read_raw(dump, sensor=sensor).noise.read == pytest.approx(READ)
    assert not isp.read_raw(dump, sensor=sensor, noise="0,0").noise.shot.any()
    result = run_isp("render", dump, "--sensor", sensor, "--noise", "3,x", "-o", tmp_path / "out.png")
    assert "shot and read" in result.stderr


def test_other_layouts_are_skipped_with_a_word():
    with pytest.warns(isp.IspWarning) as caught:
        full().run(frame(waves(48, 48), white=(1, 1, 1), pattern=X_TRANS))
    assert sum("denoising is skipped" in str(warning.message) for warning in caught) == 2
