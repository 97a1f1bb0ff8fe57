"""The firmware sees only what the chip measures."""

from collections import defaultdict

import numpy as np
import pytest

import isp
from isp.hardware.file import PRESETS
from stages.arrays import angle_degrees
from stages.control.blocks import StatisticsBlocks
from stages.control.near_white import Window
from stages.control.statistics import Meter, Statistics


def linear_frame(rgb, like):
    return isp.RawFrame(np.rint(rgb * 65535).astype(np.uint16), "RGB", xyz_to_camera=like.profile)


@pytest.mark.parametrize("preset", PRESETS)
def test_the_exported_statistics_alone_give_the_decisions(small_frame, tmp_path, preset):
    def words(key):
        lines = (tmp_path / control[key]["hex"]).read_text().split()
        return np.array([int(line, 16) for line in lines]).reshape(control[key]["shape"])

    pipeline = isp.Pipeline(hardware=preset)
    control = isp.export(small_frame, tmp_path, pipeline)["control"]
    zones, valid = np.moveaxis(words("statistics"), -1, 0), words("valid") > 0
    meter = Meter(words("histogram")[0], words("meter"), words("meter_count"), control["meter"]["bits"])
    statistics = Statistics(zones, valid, control["statistics"]["bits"], preset == "mali-c55", meter=meter)
    other = pipeline.run(linear_frame(np.full((8, 8, 3), 0.5), small_frame)).trace.decision.context
    decided = pipeline.firmware(small_frame).decide(
        other.changed(statistics=statistics), defaultdict(dict), {}
    )
    assert decided.context.digital_gain * 65536 == control["exposure"] > 65536
    assert (decided.context.gains * 65536).tolist() == control["gains"]
    assert (decided.context.ccm * 65536).tolist() == control["matrix"]
    assert not zones[:, ~valid].any()
    assert ((words("count") > 0) == valid).all()


def test_the_window_counts_only_bright_colors_near_white():
    colors = [
        [4000, 8000, 4000],
        [500, 1000, 500],
        [8000, 8000, 1000],
        [4200, 8000, 3800],
        [4000, 8000, 4000],
    ]
    fine = Statistics(np.array(colors).T[:, None], np.array([[True] * 4 + [False]]), 16)
    chip = StatisticsBlocks(1, 1, 16, near_white=True)
    narrow, wide = (chip.zones(fine, window) for window in (Window(512, 256, 512, 2000, 800), Window()))
    assert (narrow.rgb.ravel().tolist(), narrow.counts.item()) == ([4100, 8000, 3900], 2)
    assert (wide.rgb.ravel().tolist(), wide.counts.item()) == ([4175, 6250, 2325], 4)
    assert not chip.zones(fine, Window(least_luma=9000)).valid.item()


def test_one_window_closes_in_on_a_white_card_and_then_holds_still(small_frame):
    white = small_frame.profile.white(5500)
    scene = np.tile(0.2 * white * [1.35, 1, 0.7], (32, 32, 1))
    scene[:4] = 0.35 * white
    frames = [linear_frame(scene, small_frame)] * 26
    pipeline = isp.Pipeline(hardware="rkisp1", temperatures=())
    errors = np.array([angle_degrees(each.illuminant, white) for each in pipeline.run_sequence(frames)])
    assert errors[4] < 0.7 * errors[0]
    assert np.ptp(errors[4:]) < 0.01
    plain = pipeline.changed(awb="gray_world").run_sequence(frames[:3])
    assert {each.trace.statistics.window for each in plain} == {Window()}


def test_the_matrix_register_is_the_exported_saturation_times_the_exported_matrix(small_frame, tmp_path):
    pipeline = isp.Pipeline(hardware="generic", style="vivid")
    control = isp.export(small_frame, tmp_path, pipeline)["control"]
    saturation = 1.25 * np.eye(3) - 0.25 * np.array([0.212639, 0.715169, 0.072192])
    assert np.abs(control["saturation"] - saturation * 65536).max() < 2
    product = (np.array(control["saturation"]) @ control["matrix"] + 32768) >> 16
    codes = (product + 32) >> 6
    codes += np.diag(((product.sum(axis=1) + 32) >> 6) - codes.sum(axis=1))
    assert (isp.Registers.load(tmp_path / "registers.json")["color_matrix"]["coefficient"] == codes).all()
