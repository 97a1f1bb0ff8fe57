import numpy as np
import pytest

import isp
from stages.color.srgb import XYZ_TO_SRGB

pytestmark = pytest.mark.parametrize("hardware", [None, "generic"])


def red_gains(reds, hardware, **sequence):
    frames = [
        isp.RawFrame(np.tile([[red, 800], [800, 400]], (8, 8)), "RGGB", 0, 4095, XYZ_TO_SRGB) for red in reds
    ]
    pipeline = isp.Pipeline(awb="gray_world", hardware=hardware, temperatures=(), sequence=sequence)
    return np.array([capture.gains[0] for capture in pipeline.run_sequence(frames)])


def test_registers_apply_to_the_next_frame(hardware):
    assert red_gains([400, 200, 800, 800], hardware, interval=1, speed=1) == pytest.approx(
        [2, 2, 4, 1], abs=0.01
    )


def test_white_balance_runs_every_few_frames(hardware):
    gains = red_gains([400] + [200] * 5, hardware, interval=3, speed=1, settle=0)
    assert gains == pytest.approx([2, 2, 2, 2, 4, 4], abs=0.01)


def test_smoothing_stops_flicker_and_still_follows_a_new_light(hardware):
    gains = red_gains([400, 360] * 10 + [200] * 90, hardware, interval=1, speed=0.15, settle=1)
    assert np.abs(np.diff(gains[:20])).max() < 0.15 * (800 / 360 - 2)
    assert (np.diff(gains[21:]) >= 0).all()
    assert gains[-1] == pytest.approx(4, abs=0.05)


def test_a_stated_white_holds_while_exposure_adapts(hardware):
    frames = [
        isp.RawFrame(np.full((8, 8), level), "RGGB", 0, 4095, XYZ_TO_SRGB) for level in [400] + [200] * 4
    ]
    captures = list(isp.Pipeline(wb=3000, hardware=hardware, sequence={"settle": 0}).run_sequence(frames))
    assert {capture.temperature for capture in captures} == {3000}
    assert 0 < captures[-1].exposure - captures[1].exposure < 0.3


def test_exposure_answers_a_darker_frame_only_on_the_next(hardware):
    frames = [isp.RawFrame(np.full((8, 8), level), "RGGB", 0, 4095, XYZ_TO_SRGB) for level in (400, 200, 200)]
    pipeline = isp.Pipeline(wb=5000, hardware=hardware, temperatures=(), sequence={"speed": 1})
    stops = np.array([capture.exposure for capture in pipeline.run_sequence(frames)])
    assert stops - stops[0] == pytest.approx([0, 0, 1], abs=0.05)
