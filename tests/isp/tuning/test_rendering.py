"""What a tuning knows of the sensor reaches the picture."""

from dataclasses import replace

import numpy as np
import pytest

import isp


@pytest.fixture(scope="module")
def tuning(samples):
    return isp.Tuning.load(samples / "tuning-v2.tuning")


def context_of(frame, **keywords):
    """What the last control algorithm is told, and the noise while the frame is at hand."""
    seen = []
    pipeline = isp.Pipeline(**keywords).control("spy", lambda context: seen.append((context, context.noise)))
    pipeline.decide(frame)
    return seen[0]


@pytest.mark.filterwarnings("ignore:.*black level")
@pytest.mark.parametrize(("options", "level"), [({}, 1024), ({"black": 0}, 0), ({"black": 512}, 512)])
def test_a_stated_black_level_wins_even_at_zero(tuning, still_life, tmp_path, options, level):
    still_life.mosaic.tofile(tmp_path / "a.raw")
    frame = isp.read_raw(tmp_path / "a.raw", size=(192, 128), pattern="RGGB", bits=14, **options)
    assert context_of(frame, tuning=tuning, wb=5000)[0].black_level[0, 0, 0] == level


def test_noise_follows_the_iso_or_else_the_frame(tuning, still_life):
    frame = replace(still_life, noise=None, exif={"ISOSpeedRatings": 200})
    assert context_of(frame, tuning=tuning, wb=5000)[1].shot == pytest.approx([2e-4] * 3)
    noisy = np.random.default_rng(0).normal(512 + 0.18 * 15871, 15871 * np.sqrt(0.18 * 8e-4), (128, 192))
    noise = context_of(replace(frame, mosaic=noisy.astype(np.uint16), exif={}), tuning=tuning, wb=5000)[1]
    assert [noise.shot[1], noise.read[1]] == pytest.approx([8e-4, 8e-7], rel=0.1)


@pytest.mark.parametrize("wb", ["auto", "as-shot", 3500])
def test_shading_follows_the_light(tuning, still_life, wb):
    capture = (
        isp.Pipeline(tuning=tuning, wb=wb, temperatures=()).tap("black_level", "shading").run(still_life)
    )
    gain = capture.taps["shading"][0, 0] / capture.taps["black_level"][0, 0]
    assert gain == pytest.approx(np.interp(capture.temperature, [3000, 6000], [1.0625**2, 1.0625]), rel=1e-4)


def test_known_defects_are_mended_in_frames_of_their_size(tuning):
    mosaic = np.full((128, 192), 3000, np.uint16)
    mosaic[10, 20] = mosaic[11, 20] = 16000
    frame = isp.RawFrame(mosaic, black_level=512, white_level=16383)
    pipeline = isp.Pipeline(tuning=tuning, wb=5000, temperatures=()).tap("black_level")
    levels = pipeline.run(frame).taps["black_level"]
    assert levels[10, 20] == levels[0, 0] < levels[11, 20]
    assert mosaic[10, 20] == 16000
    with pytest.warns(isp.IspWarning, match="defects are for frames of 192×128"):
        pipeline.decide(replace(frame, mosaic=mosaic[:64]))
