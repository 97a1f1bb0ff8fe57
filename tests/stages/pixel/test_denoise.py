import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from stages.control.noise import NoiseModel
from stages.core.stage_format import StageFormat
from stages.pixel.denoise.stage import ColorDenoise, Denoise

SHOT, READ, WHITE = 4e-3, 1e-4, 16383
SIGNS = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])


def noisy(light):
    return np.random.default_rng(0).normal(light, np.sqrt(SHOT * light + READ)).astype(np.float32)


def scene(height, width):
    y, x = np.mgrid[:height, :width]
    return np.where(x + y // 2 < width // 2, 0.003, 0.4 + 0.2 * np.sin(y / 2))[None]


@pytest.fixture(scope="module")
def denoised(apply):
    def run(stage, planes, noise=(SHOT, READ), **keywords):
        format = StageFormat(14) if planes.dtype.kind == "i" else None
        return apply(stage, planes, format, 14, find_noise=lambda _: NoiseModel.of(noise), **keywords)

    return run


def rnd(values, bits):
    return (values + (1 << bits >> 1)) >> bits


def root(values):
    return np.rint(np.sqrt(values)).astype(np.int64)


def cut(a, b):
    return np.sign(a) * (np.abs(a) // b)


def by_position(mosaic):
    return np.array([mosaic[y::2, x::2] for y, x in np.ndindex(2, 2)])


def variance_at(level, registers, positions=slice(None)):
    bright, dark = registers["variance"][:, 0, positions]
    share = 256 * root(registers["toe"]) // level
    return rnd((dark - bright) * rnd(share * share, 8), 8) + bright


def test_denoise_follows_the_manual(denoised):
    height, width = 20, 308  # Wider than a tile.
    codes = np.rint(noisy(scene(height, width)) * WHITE).astype(np.int32)
    out, _, registers = denoised(Denoise(), codes)

    index, toe = np.arange(8), registers["toe"]
    scale = np.where(index, 1024, 2048 / 8**0.5)[:, None]
    cosines = np.rint(scale * np.cos(np.pi * index[:, None] * (index + 0.5) / 8)).astype(np.int64)
    light = (np.pad(codes[0], 12, "reflect").astype(np.int64) * 4096 + toe).clip(0)
    channels = np.tensordot(SIGNS, by_position(root(light)), 1)
    blocks = sliding_window_view(channels, (8, 8), (1, 2))[:, ::2, ::2]
    spectra = rnd(cosines @ rnd(blocks @ cosines.T, 11), 11)
    level = rnd(np.tensordot(SIGNS, spectra[..., 0, 0], 1), 5).clip(root(toe))
    variance = variance_at(level, registers)
    sigma = root(variance.sum(axis=0) + 1)[..., None, None]
    spectra[..., :1, :1] = sigma
    size = np.pad(np.abs(spectra), [(0, 0)] * 3 + [(1, 1)] * 2, "reflect")
    around = size[..., :-2, 1:-1] + size[..., 2:, 1:-1] + size[..., 1:-1, :-2] + size[..., 1:-1, 2:]
    weakness = (17 * sigma - 2 * np.abs(spectra) - around).clip(0, 12 * sigma)
    found = rnd(spectra * rnd(weakness * (2**26 // (12 * sigma)), 18), 8)
    found[..., 0, 0] = -np.tensordot(SIGNS, 4 * variance // level, 1)
    columns, sums = np.zeros((*channels.shape[:2], blocks.shape[2], 8), np.int64), np.zeros_like(channels)
    for row in range(blocks.shape[1]):
        columns[:, 2 * row : 2 * row + 8] += rnd(cosines.T @ found[:, row], 11).swapaxes(1, 2)
    for column in range(blocks.shape[2]):
        sums[..., 2 * column : 2 * column + 8] += rnd(columns[:, :, column] @ cosines, 11)
    noise, light = rnd(np.tensordot(SIGNS, sums, 1), 6), by_position(light)
    expected = rnd(light - toe - noise * (2 * root(light) - noise), 12)[:, 6:-6, 6:-6]
    assert (by_position(out[0]) == expected).all()


def test_color_denoise_follows_the_manual(denoised):
    height, width = 40, 64
    codes = np.rint(noisy(scene(height, width)) * WHITE).astype(np.int32)
    out, _, registers = denoised(ColorDenoise(), codes)

    cells = by_position(np.pad(codes[0], 24, "reflect").astype(np.int64) * 4096)
    means = rnd(cells.reshape(4, 11, 4, 14, 4).sum(axis=2), 4).sum(axis=3)
    levels = root((np.array([means[0], rnd(means[1] + means[2], 1), means[3]]) + registers["toe"]).clip(0))
    variance = variance_at(levels.clip(root(registers["toe"])), registers, [0, 1, 3])[:, 2:-2, 2:-2]
    slopes = 40960 // root(variance[[0, 2, 1]] + rnd(variance[1], 1) + 4)
    colors = np.array([levels[0] - levels[1], levels[2] - levels[1], levels[1]])
    steps = sliding_window_view(colors, (5, 5), (1, 2)) - colors[:, 2:-2, 2:-2, None, None]
    weights = (512 - rnd((np.abs(steps) * slopes[..., None, None]).sum(axis=0), 7)).clip(0, 256)
    red, blue = cut(16 * (weights * steps[:2]).sum(axis=(3, 4)), weights.sum(axis=(2, 3)))
    green = -rnd(red + blue, 2)
    shifts = rnd(np.array([red + green, green, blue + green]) * levels[:, 2:-2, 2:-2], 3)
    y, x = np.mgrid[4 : height + 4, 4 : width + 4]
    color, a, b = y % 2 + x % 2, 2 * (x % 8) + 1, 2 * (y % 8) + 1
    total = sum(
        shifts[color, y // 8 + down, x // 8 + across] * (16 - b, b)[down] * (16 - a, a)[across]
        for down, across in np.ndindex(2, 2)
    )
    assert (out[0] == rnd(codes[0] * 4096 + rnd(total, 8), 12)).all()


@pytest.mark.parametrize("pattern", ["GBRG", "MONO", "RGB"])
def test_noise_falls_and_integers_follow_floats(denoised, pattern):
    clean = scene(63, 61).repeat(3 if pattern == "RGB" else 1, axis=0)
    given = noisy(clean)
    out = denoised(Denoise(), given, pattern=pattern)[0]
    assert np.std(out - clean) < 0.45 * np.std(given - clean)
    codes = denoised(Denoise(), np.rint(given * WHITE).astype(np.int32), pattern=pattern)[0]
    assert np.abs(codes / WHITE - out).max() < 1e-3


@pytest.mark.parametrize("level", [0.0, 0.004, 0.05])
def test_shadows_keep_their_mean(denoised, level):
    given = noisy(np.full((1, 128, 128), level))
    given[0, 0, 0] = -0.001  # So that the signal is signed.
    assert denoised(Denoise(), given)[0].mean() == pytest.approx(given.mean(), abs=2.5e-4)


def test_blotches_fade_and_a_colour_edge_stays(denoised):
    clean = np.full((1, 192, 192), 0.05)
    clean[:, ::2, 100::2] = 0.2
    given = noisy(clean) - np.float32(0.01)

    def blotches(mosaic):
        red, green, _, _ = by_position(mosaic[0] - clean[0] + 0.01)
        return (red - green).reshape(12, 8, 12, 8).mean(axis=(1, 3))

    before, after = blotches(given), blotches(denoised(ColorDenoise(), given)[0])
    assert after[:, :5].std() < 0.8 * before[:, :5].std()
    assert np.abs(after.mean(axis=0)).max() < 0.004


@pytest.mark.parametrize("stage", [Denoise, ColorDenoise])
def test_a_strength_out_of_range_is_refused(stage):
    with pytest.raises(ValueError, match="strength must be from 0 to 4"):
        stage(strength=float("nan"))
