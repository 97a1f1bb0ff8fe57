from dataclasses import replace

import numpy as np
import pytest

import isp
from isp import IspWarning, RawFrame
from isp.raw.plausibility import check_frame
from tools.real_files import real_frames

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def frame(small_frame):
    """The simulated scene in 10 bits, with a black level of 64."""
    black, white = small_frame.black_cell.mean(), small_frame.white_cell.mean()
    codes = 64 + (small_frame.mosaic - black) / (white - black) * 959
    return replace(
        small_frame, mosaic=codes.round().astype(np.uint16), black_level=64, white_level=1023, camera=""
    )


@pytest.mark.parametrize(
    ("mistake", "expected"),
    [
        ({"black_level": 256}, "black level 256 looks too high.*--black 64 "),
        ({"black_level": 0}, "black level seems to be missing.*--black 64 "),
        ({"black_level": 16}, "black level 16 looks too low.*--black 64 "),
        ({"white_level": 255}, "white level 255 looks too low.*--white 1023 "),
        ({"white_level": None}, "white level 65535 looks too high.*--white 1023 "),
        ({"as_shot": (1.6, 1, 2)}, r"looks like white-balance gains.*\[0.625, 1, 0.5\]"),
        ({"as_shot": (1638, 1024, 2048)}, r"looks like white-balance gains.*\[0.625, 1, 0.5\]"),
    ],
)
def test_an_array_that_is_rendered(frame, mistake, expected):
    with pytest.warns(IspWarning, match=expected) as caught:
        isp.Pipeline().run(replace(frame, **mistake))
    assert len(caught) == 1


def test_the_wrong_greens(frame):
    with pytest.warns(IspWarning, match="pattern GRBG looks wrong.*RGGB or BGGR"):
        check_frame(replace(frame, pattern="GRBG"))


def test_clipping_shows_the_depth(frame):
    clipped = np.minimum((frame.mosaic - 64) * 3 + 64, 1023)
    with pytest.warns(IspWarning, match="seems to clip at 1023"):
        check_frame(replace(frame, mosaic=clipped, white_level=4095))


@pytest.mark.parametrize(
    ("levels", "expected"),
    [([], "--black 64"), (["--black", "256"], "--black 64"), (["--white", "1.023"], "--white 1023")],
)
def test_a_file_is_warned_of_once(run_isp, tmp_path, frame, levels, expected):
    frame.mosaic.tofile(tmp_path / "a.raw")
    options = [tmp_path / "a.raw", "--size", "192x128", "--pattern", "RGGB", "--bits", "10", *levels]
    assert run_isp("inspect", *options).stderr.count(expected) == 1
    assert run_isp("render", *options, "-o", tmp_path / "a.png").stderr.count(expected) == 1


def test_unusual_frames_with_right_levels_pass(frame):
    random, light = np.random.default_rng(0), frame.mosaic - 64.0
    cast = np.tile([[0.5, 1], [1, 0.6]], (64, 96))
    bordered = frame.mosaic.copy()
    bordered[:21] = 0
    for mosaic, black in [
        (frame.mosaic, 64),
        (light.clip(0), 0),
        (light.clip(0) / 2 + 100 * cast, 0),  # fog
        (500 * cast + random.normal(0, 5, cast.shape), 0),  # a flat field
        (random.normal(64, 12, cast.shape), 64),  # a dark frame
        (64 + light / 64 + random.normal(0, 15, cast.shape), 64),  # noise far below black
        (np.minimum(64 + light * 20, 1023), 64),
        (bordered, 64),
    ]:
        check_frame(
            RawFrame(mosaic.clip(0).round().astype(np.uint16), "RGGB", black, 1023, as_shot=(0.5, 1, 0.6))
        )


def test_real_files_pass(data):
    for _, real in real_frames(data):
        check_frame(real)


def test_a_black_level_that_is_doubted_is_not_suggested(frame):
    mosaic = frame.mosaic.copy()
    bright = mosaic[::2, 1::2] > np.median(mosaic[::2, 1::2])
    mosaic[::2, ::2][bright] = 8
    mosaic[::2, 1::2][bright] = 900
    with pytest.warns(IspWarning) as caught:
        check_frame(replace(frame, mosaic=mosaic))
    assert any(
        "64 looks too high" in (text := str(each.message)) and "--black 64" not in text for each in caught
    )
