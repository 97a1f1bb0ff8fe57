import numpy as np
import pytest

from stages.control.noise_estimation import estimate_noise
from stages.core.layout import Layout

X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"
BLACK, SPAN = 256, 3839


def scene(side=384):
    """A ramp, of which two thirds are covered in strong texture."""
    y, x = np.mgrid[:side, :side]
    grain = np.random.default_rng(0).uniform(0.4, 1.6, (side // 3, side // 3)).repeat(3, 0).repeat(3, 1)
    return (0.01 + 0.6 * x / side) * np.where(y < side // 3, 1, grain)


def estimate(light, shot, read, pattern="RGGB", black=BLACK, gains=(1, 1, 1)):
    layout = Layout(pattern)
    light = np.broadcast_to(light, (layout.planes, *light.shape))
    signal = np.random.default_rng(1).normal(light, np.sqrt(shot * light + read))
    repeats = np.array(light.shape[1:]) // layout.period
    signal *= np.tile(np.array(gains)[layout.colors], (1, *repeats))
    codes = np.rint(black + SPAN * signal).clip(0, black + SPAN).astype(np.uint16)
    levels = np.full(layout.colors.shape, float(black))
    return estimate_noise(codes, layout, levels, levels + SPAN)


@pytest.mark.parametrize("pattern", ["RGGB", "GBRG", "MONO", "RGB", X_TRANS])
@pytest.mark.parametrize(("shot", "read"), [(1e-4, 1e-6), (3e-3, 5e-5)])
def test_noise_is_found_beside_texture(pattern, shot, read):
    found = estimate(scene(), shot, read, pattern)
    for level in (0.1, 0.5):
        assert found.sigma(level) == pytest.approx(np.sqrt(shot * level + read), rel=0.12)


def test_texture_is_not_taken_for_noise():
    assert estimate(scene(), 0, 0).sigma(0.3).max() < 0.5 / SPAN


def test_clipped_areas_do_not_hide_the_noise():
    light = scene()
    light[200:300], light[300:] = 3, 0
    assert estimate(light, 1e-3, 2e-5, black=0).sigma(0.3) == pytest.approx(np.sqrt(3.2e-4), rel=0.1)


def test_a_dark_frame_gives_read_noise_and_a_flat_field_shot_noise():
    dark, flat = (estimate(np.full((128, 128), level), 1e-3, 1e-5) for level in (0.0, 0.5))
    assert dark.read == pytest.approx(1e-5, rel=0.05)
    assert flat.shot == pytest.approx(1e-3, rel=0.06)


def test_a_colour_that_has_had_its_own_gain_gets_its_own_model():
    found = estimate(scene() / 3, 1e-3, 0, gains=(2.5, 1, 1))
    assert found.sigma(0.15) == pytest.approx(np.sqrt(1.5e-4 * np.array([2.5, 1, 1])), rel=0.15)


@pytest.mark.parametrize("light", [np.full((8, 8), 0.5), np.full((64, 64), 2.0)])
def test_a_frame_that_is_tiny_or_blown_has_no_noise(light):
    assert not estimate(light, 1e-3, 0).sigma(0.5).any()
