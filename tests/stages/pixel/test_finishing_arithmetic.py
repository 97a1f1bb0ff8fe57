"""The finishing stages in integers, against the manual's formulas."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from isp.hardware.file import Hardware
from stages.control.statistics import Statistics
from stages.core.grids import places
from stages.pixel.defects import Defects
from stages.pixel.highlights import Highlights
from stages.pixel.local_tone import LocalTone
from stages.pixel.sharpen import Sharpen

BITS, WHITE, LIFT = 14, 16383, 1 << 12


def rnd(value, shift):
    return (value + (1 << shift >> 1)) >> shift


def root(value):
    return np.rint(np.sqrt(value)).astype(np.int64)


def windows(plane, halo):
    """Rows × columns of the window, then of the frame."""
    return sliding_window_view(np.pad(plane, halo, "reflect"), plane.shape)


def samples(planes, top=WHITE):
    values = np.random.default_rng(0).integers(-50, top + 1, (planes, 20, 70))
    values[0, 0, 0] = -1
    return values


def exactly(apply, stage, planes, **context):
    format = Hardware.load("generic").format_of(stage.section, stage.formats)
    out, _, registers = apply(stage, planes, format, BITS, **context)
    return out, registers


def limited(values, top=WHITE):
    return values.clip(-top - 1, top)


def test_defects_by_noise(apply):
    x = samples(1, 150)[0] + 3000
    x[::5, ::7], x[0, 0] = samples(1, 8000)[0, ::5, ::7], -1
    out, registers = exactly(apply, Defects(method="noise"), x[None])
    w = windows(x, 2)
    ring = np.delete(w[::2, ::2].reshape(9, *x.shape), 4, axis=0)
    low, high = ring.min(axis=0), ring.max(axis=0)
    glow = 2 * (w[2, 1::2] + w[1::2, 2]).sum(0) - (w[1::2, ::4] + w[::4, 1::2]).sum((0, 1))
    limit = 2 * registers["noise"] * root(high * LIFT + (registers["toe"] << 10)) // LIFT
    excess, glow = np.where(x > high, x - high, low - x), np.where(x > high, glow, -glow)
    explained = 3 * (high - low + glow.clip(0)) + rnd(high.clip(0) - 3 * limit, 1)
    pair = np.where(abs(w[2, 0] - w[2, 4]) > abs(w[0, 2] - w[4, 2]), w[0, 2] + w[4, 2], w[2, 0] + w[2, 4])
    assert np.array_equal(out[0], np.where(excess > np.maximum(limit, explained), rnd(pair, 1), x))
    assert (out[0] != x).sum() > 10


def test_highlights(apply):
    x = samples(3)
    out, registers = exactly(apply, Highlights(), x, gains=np.array([2.1, 1, 1.4]))
    gain = registers["gain"][:, None, None]
    clip, onset, ramp = (np.ceil(gain * WHITE / 1024 * share).astype(int) for share in (1, 0.75, 0.15))
    v = rnd(x * gain, 10)
    lost = ((v - onset).clip(0, ramp) << 10) // ramp

    def rise(c, target):
        return rnd(np.minimum(target - v[c], 2 * (target - clip[c])).clip(0, 4 * WHITE) * lost[c], 10)

    red, blue = (rise(c, v[1] + rnd((v[2 - c] - v[1]).clip(0) * lost[1], 10)) for c in (0, 2))
    least, greatest = np.sort([v[0] + red, v[2] + blue], axis=0)
    rises = np.array([red, rise(1, rnd(5 * least + 3 * greatest, 3)), blue])
    assert np.array_equal(out, x + (rises << 10) // gain)


def test_sharpen(apply):
    x = samples(3)
    out, registers = exactly(apply, Sharpen(amount=2), x)
    c = root(rnd(x[0] + 2 * x[1] + x[2], 2).clip(0) * LIFT + (registers["toe"] << 10))
    taps, near, noise = np.array([1, 4, 6, 4, 1]), windows(c, 1), registers["noise"]
    detail = c - rnd(np.tensordot(np.outer(taps, taps), windows(c, 2)), 8)
    wanted = c + rnd((detail - detail.clip(-noise, noise)) * registers["amount"], 6)
    held = wanted.clip(near.min((0, 1)), near.max((0, 1)))
    ratio = (4096 * (held + rnd((wanted - held) * registers["overshoot"], 6)) // c).clip(2048, 5120)
    assert np.array_equal(out, limited(rnd(x * rnd(ratio * ratio, 12), 12)))


def test_local_tone(apply):
    x, scene = samples(3) >> np.arange(70) // 8, np.random.default_rng(1).random((1, 40, 40)) ** 6
    statistics = Statistics(scene.repeat(3, axis=0), np.ones((40, 40), bool))
    out, registers = exactly(apply, LocalTone(), x, statistics=statistics)
    (j, b), (i, a) = (np.array(places(20, 13))[..., None], places(70, 17))
    p = root(root(x.max(axis=0).clip(0) * LIFT) << 14)
    k = np.minimum(p >> 9, 31)

    def mix(pair, phase, bits):
        return pair[0] + rnd((pair[1] - pair[0]) * phase, bits)

    corners = [[[registers["gain"][j + y, i + n, k + z] for n in (0, 1)] for z in (0, 1)] for y in (0, 1)]
    gain = mix(mix(mix(np.array(corners), b, 8), p - 512 * k, 9), a, 8)
    assert gain.max() > 1500
    assert np.array_equal(out, limited(rnd(x * gain, 10)))
