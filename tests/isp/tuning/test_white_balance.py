"""The whole chain under the shipped tuning."""

from dataclasses import replace

import numpy as np
import pytest

import isp
from isp.firmware.firmware import ControlSettings, Firmware
from isp.pipeline.measure import statistics_of
from stages.arrays import angle_degrees
from stages.control.awb.formats import AwbFormats
from stages.control.awb.settings import AwbSettings, method_names
from stages.control.statistics import Statistics
from stages.control.zones import Zones
from tools.awb_stability import movements
from tools.real_files import real_frames


@pytest.fixture(scope="module")
def statistics(still_life):
    return statistics_of(still_life)


@pytest.fixture(scope="module")
def firmware(still_life):
    def estimator(formats=None, **settings):
        tuning = isp.Tuning.generic()
        return Firmware(tuning, still_life.profile, "", ControlSettings(**settings), formats).white.estimator

    return estimator


def test_integers_follow_floats_in_every_method(firmware, statistics):
    methods = [name for name in method_names() if not name.endswith("+apap")]
    floats = firmware().compare(statistics, methods)
    integers = firmware(formats=AwbFormats()).compare(Zones(bits=16)(statistics), methods)
    for name in methods:
        assert integers[name].illuminant_code.dtype == np.int64
        assert angle_degrees(integers[name].illuminant, floats[name].illuminant) < 0.15, name


def test_one_window_leaves_only_gray_world(still_life):
    capture = isp.Pipeline(hardware="rkisp1").run(still_life)
    gray_world = isp.Pipeline(awb="gray_world+apap_lut").run(still_life)
    assert list(capture.weights) == ["gray_world", "consensus"]
    assert angle_degrees(capture.illuminant, gray_world.illuminant) < 3


def test_ratios_feed_a_filter_of_their_own(still_life):
    capture = isp.Pipeline(hardware="mali-c55").run(still_life)
    assert capture.weights["chroma_filter"] == 1
    assert angle_degrees(capture.illuminant, isp.Pipeline().run(still_life).illuminant) < 5


def test_exact_apap_is_refused_in_integers(firmware):
    with pytest.raises(isp.IspError, match="no integer form"):
        firmware(awb=AwbSettings("pca+apap"), formats=AwbFormats())


@pytest.mark.parametrize("has_matrix", [True, False])
def test_the_parameters_fit_in_64_kb(still_life, has_matrix):
    camera = Firmware(isp.Tuning.generic(), still_life.profile if has_matrix else None, formats=AwbFormats())
    assert sum(table.nbytes for table in camera.tables().values()) <= 64_000


@pytest.mark.parametrize(
    "change",
    [lambda rgb: rgb / 16, lambda rgb: rgb.swapaxes(1, 2), lambda rgb: rgb[:, ::-1, ::-1]],
    ids=["exposure", "transposed", "upside down"],
)
def test_the_estimate_ignores_exposure_and_orientation(firmware, statistics, change):
    rgb = np.ascontiguousarray(change(statistics.rgb))
    first, second = (firmware()(each) for each in (statistics, Statistics(rgb, rgb.any(axis=0))))
    assert angle_degrees(first.illuminant, second.illuminant) < 0.05


@pytest.mark.filterwarnings("ignore:the sensor has no colour matrix")
@pytest.mark.parametrize("has_matrix", [True, False])
def test_samples_far_from_any_light_do_not_turn_magenta(still_life, has_matrix):
    gray = np.random.default_rng(0).integers(200, 6000, (32, 48, 1)) * [5, 3, 5]
    profile = still_life.profile if has_matrix else None
    capture = isp.Pipeline().run(isp.RawFrame(gray.astype(np.uint16), "RGB", xyz_to_camera=profile))
    assert angle_degrees(capture.illuminant, [5, 3, 5]) < 0.01
    assert capture.weights["consensus"] == 1


def test_one_colour_earns_less_confidence_than_a_scene_and_darkness_none(firmware, statistics):
    wall = replace(statistics, rgb=statistics.rgb[1] * np.float32([0.2, 1, 0.2])[:, None, None])
    dark = Statistics(statistics.rgb * 0, statistics.valid & False)
    scene, plain, none = (firmware()(each).confidence for each in (statistics, wall, dark))
    assert scene > plain > none == 0


@pytest.mark.filterwarnings("ignore::isp.IspWarning")
def test_real_captures_agree_with_their_thumbnails_at_any_exposure(data):
    moved = [movements(frame) for _, frame in real_frames(data) if frame.mosaic.size < 3_000_000]
    assert (np.median(moved, axis=0) < (0.5, 0.2)).all()
