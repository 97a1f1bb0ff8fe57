"""Downsampling, zones, metering, and whites in integers."""

import numpy as np
import pytest

from fixedpoint.formats import QFormat
from stages.color.camera import CameraProfile
from stages.control.blocks import StatisticsBlocks
from stages.control.downsample import Downsampler
from stages.control.metering import metered_gain, read_meter
from stages.control.statistics import CONTROL, Statistics
from stages.control.whites import WhiteTable, gains_for
from stages.control.zones import Zones
from stages.core.layout import BAYER_ORDERS, Layout


@pytest.mark.parametrize("pattern", BAYER_ORDERS)
@pytest.mark.parametrize("bits", [None, 12])
def test_zone_means_and_clipping(pattern, bits):
    codes = np.random.default_rng(0).integers(0, 4000, (1, 1025, 1537), np.uint16)
    codes[0, 9, 14] = 4095
    zones = Downsampler(Layout(pattern), 1537, 1025, bits)
    samples = codes if bits else (codes / 4095).astype(np.float32)
    zones.add(samples[:, :400], 0)
    zones.add(samples[:, 400:], 400)
    sums = (
        codes[0, :1024, :1536]
        .reshape(256, 2, 2, 384, 2, 2)
        .sum(axis=(1, 4))
        .transpose(1, 3, 0, 2)
        .reshape(4, 256, 384)
    )
    means = np.array([sums[[letter == color for letter in pattern]].mean(axis=0) / 4 for color in "RGB"])
    np.testing.assert_allclose(zones.means, 16 * means if bits else means / 4095, rtol=1e-6)
    assert np.argwhere(~zones.unclipped).tolist() == [[2, 3]]


@pytest.mark.parametrize("pattern", ["GRBG", "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG", "RGB", "MONO"])
def test_zones_of_uneven_width_take_each_of_their_samples_once(pattern):
    layout, random = Layout(pattern), np.random.default_rng(0)
    period, width = layout.period, 1000 * layout.period + layout.period // 2
    codes = random.integers(0, 16200, (layout.planes, period, width), np.uint16)
    zones = Downsampler(layout, width, period, 14)
    zones.add(codes, 0)
    edges = np.arange(385) * 1000 // 384 * period
    for zone in range(384):
        samples = codes[..., edges[zone] : edges[zone + 1]].astype(int)
        colors = np.tile(layout.colors, samples.shape[2] // period)
        means = [samples[(colors == color) | (pattern == "MONO")].mean() for color in range(3)]
        assert zones.means[:, 0, zone].tolist() == [int(4 * mean + 0.5) for mean in means]
        assert zones.unclipped[0, zone] == (samples.max() < 16055)


@pytest.mark.parametrize(
    ("shape", "spot", "zones"),
    [((8, 8), (3, 4), [[1, 2]]), ((1, 3), (0, 0), [[y, x] for y in range(4) for x in (0, 1)])],
)
def test_a_mask_of_any_size_rules_out_every_zone_it_touches(shape, spot, zones):
    mask = np.zeros(shape, bool)
    mask[spot] = True
    assert np.argwhere(~Downsampler(Layout("RGGB"), 8, 8, None).unmasked(mask)).tolist() == zones


def test_coarse_zones_average_only_valid_ones():
    rgb = np.array([[[100, 301, 0, 0]], [[400, 400, 0, 0]], [[50, 50, 0, 0]]], np.int32) * 16
    fine = Statistics(rgb, np.array([[True, True, False, False]]), 16)
    assert Zones(2, 1, 16)(fine).valid.tolist() == [[True, False]]
    assert Zones(2, 1, 16)(fine).counts.tolist() == [[2, 0]]
    assert Zones(1, 1, 12)(fine).rgb.ravel().tolist() == [201, 400, 50]
    assert Zones(1, 1, 16, QFormat(4, 8))(fine).rgb.ravel().tolist() == [128, 256, 32]
    floats = Statistics(fine.real(), fine.valid)
    np.testing.assert_allclose(Zones(1, 1)(floats).rgb.ravel() * 65535, [3208, 6400, 800], rtol=1e-6)
    assert Zones(1, 1, 12)(floats).rgb.ravel().tolist() == [201, 400, 50]


def meter_of(points, counted=True, **keys):
    return StatisticsBlocks(**keys).metered(points, np.full(points.shape[1:], counted))


def test_metering_undoes_underexposure_within_its_limits():
    scene = np.random.default_rng(0).integers(0, 4000, (3, 150, 150))
    assert metered_gain(meter_of(scene)) / metered_gain(meter_of(2 * scene)) == pytest.approx(2, rel=0.01)
    assert metered_gain(meter_of(0 * scene)) == 16 * CONTROL.one
    assert metered_gain(meter_of(0 * scene + 65535)) == metered_gain(meter_of(scene, False)) == CONTROL.one


def test_the_meter_counts_the_largest_channel_and_averages_green():
    points = np.zeros((3, 150, 150), np.int32)
    points[1], points[2, :30, :60], points[1, 120:] = 1000, 9000, 65535
    counted = np.ones((150, 150), bool)
    counted[:, 140:] = False
    meter = StatisticsBlocks(histogram_bins=16, meter=(5, 5), meter_bits=8).metered(points, counted)
    assert meter.histogram.tolist() == [15000, 0, 1800, *[0] * 12, 4200]
    assert (meter.means[:, 0].tolist(), meter.counts[0].tolist()) == ([4, 4, 4, 4, 255], [900] * 4 + [600])


@pytest.mark.parametrize(("bins", "within"), [(4096, 4), (16, 200)])
def test_the_histogram_gives_the_level_of_the_brightest_hundredth(bins, within):
    points = np.random.default_rng(0).integers(0, 32768, (3, 150, 150))
    found = read_meter(meter_of(points, histogram_bins=bins)).highlight
    assert found == pytest.approx(np.percentile(points.max(axis=0), 99), abs=within)


def test_gains_start_at_one_and_are_bounded():
    assert gains_for(np.array([0.4, 0.8, 0.0])).tolist() == [2, 1, 64]
    assert gains_for(np.array([400, 800, 0])).tolist() == [2 << 16, 1 << 16, 64 << 16]


@pytest.mark.parametrize(("kelvin", "tint"), [(2400, 0.0), (3300, -0.013), (5600, 0.0031), (11000, 0.02)])
def test_the_integer_white_table_finds_temperature_and_tint(kelvin, tint):
    profile = CameraProfile.of([[0.63, -0.05, -0.10], [-0.83, 1.60, 0.25], [-0.20, 0.21, 0.76]])
    found = WhiteTable(profile).temperature(CONTROL.quantize(profile.white(kelvin, tint)))
    assert (1e6 / found[0], found[1]) == (
        pytest.approx(1e6 / kelvin, abs=0.4),
        pytest.approx(tint, abs=1.5e-4),
    )
