from dataclasses import replace

import numpy as np
import pytest

import isp
from isp.images.picture import turn_upright
from isp.reporting.crops import crops_section
from isp.reporting.survey import Survey


def surveyed(pipeline, frame):
    capture = pipeline.run(frame)
    return capture, Survey.of(pipeline, frame, capture)


def is_part_of(part, picture):
    windows = np.lib.stride_tricks.sliding_window_view(picture[..., 1], part.shape[:2])
    return np.abs(windows[:, :, ::4, ::4] - part[::4, ::4, 1].astype(int)).max(axis=(2, 3)).min() <= 1


@pytest.mark.parametrize("hardware", [None, "rkisp1"])
def test_the_last_windows_see_the_picture(still_life, hardware, monkeypatch):
    monkeypatch.setattr("isp.pipeline.executor.STRIP_BYTES", 1)  # A window must span several strips.
    capture, survey = surveyed(isp.Pipeline(hardware=hardware), replace(still_life, orientation=6))
    close_up, crop = (
        turn_upright(each.shown(), 6) for each in (survey.close_ups["gamma"], survey.pairs["gamma"].after)
    )
    assert (close_up.shape, crop.shape) == ((32, 48, 3), (120, 128, 3))
    assert is_part_of(close_up, capture.image)
    assert is_part_of(crop, capture.image)
    whole = survey.thumbnails["gamma"].shown()
    assert whole.mean(axis=(0, 1)) == pytest.approx(capture.image.mean(axis=(0, 1)), abs=1.5)


def test_a_mosaic_is_shown_in_its_filters_colours(still_life):
    mosaic = np.tile(np.array([[0, 1000], [0, 0]], np.uint16), (16, 24))
    frame = replace(still_life, mosaic=mosaic, pattern="GRBG", black_level=0, white_level=1000)
    window = surveyed(isp.Pipeline(), frame)[1].close_ups["input"]
    assert (window.shown(by_cell=True) == (255, 0, 0)).all()
    assert window.shown()[:2, :2].tolist() == [[[0, 0, 0], [255, 0, 0]], [[0, 0, 0], [0, 0, 0]]]


@pytest.mark.parametrize(("orientation", "place"), [(1, "528, 304"), (6, "79, 528")])
def test_a_crop_finds_the_one_sample_that_a_stage_changed(still_life, orientation, place):
    def spot(mosaic):
        mosaic[300, 541] = 1 - mosaic[300, 541] / 2
        return mosaic

    frame = replace(still_life, mosaic=np.tile(still_life.mosaic, (3, 3)), orientation=orientation)
    pipeline = isp.Pipeline(temperatures=()).insert(spot, after="black_level")
    capture, survey = surveyed(pipeline.insert(lambda x: x, after="demosaic", name="same"), frame)
    before, after, _ = survey.pairs["spot"]
    assert np.count_nonzero(before.planes != after.planes) == 1
    section = crops_section(frame, capture, survey)
    assert [card.place for card in section["cards"] if card.name == "spot"] == [place]
    assert section["unchanged"] == ["shading", "same"]


def test_close_ups_stay_on_their_place_behind_a_crop(still_life):
    frame = replace(still_life, mosaic=np.tile(still_life.mosaic, (2, 2)))
    close_ups = surveyed(isp.Pipeline(crop="20,10,360,240"), frame)[1].close_ups
    assert np.array_equal(close_ups["gamma"].planes, close_ups["crop"].planes)
