import io
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageOps

import isp
from isp.hardware.file import PRESETS
from stages.color.srgb import XYZ_TO_SRGB

XTRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"
ARITHMETICS = [None, "generic"]


def frame_of(mosaic, pattern="RGGB", **fields):
    return isp.RawFrame(np.asarray(mosaic, np.uint16), pattern, 64, 1023, XYZ_TO_SRGB, **fields)


def noise(*shape):
    return np.random.default_rng(0).integers(0, 1100, shape)


@pytest.mark.parametrize("hardware", [None, *PRESETS])
@pytest.mark.parametrize("cell", [[0, 0, 0, 0], [1023] * 4, [900, 64, 64, 64]], ids=["black", "white", "red"])
def test_a_frame_of_one_color_renders(hardware, cell, tmp_path):
    capture = isp.Pipeline(hardware=hardware).run(frame_of(np.tile(np.reshape(cell, (2, 2)), (20, 30))))
    assert np.isfinite([*capture.illuminant, *capture.ccm.ravel(), capture.temperature, capture.tint]).all()
    assert np.isfinite(capture.mappings.matrices).all()
    # Infinite-ISP's border mixes the colours of a cell.
    even = capture.image[2:-2, 2:-2] if hardware == "infinite-isp" else capture.image
    assert (even == even[0, 0]).all()
    if len(set(cell)) == 1:
        assert capture.image[0, 0].tolist() == [255 * (cell[0] > 0)] * 3


@pytest.mark.parametrize("hardware", [None, *PRESETS])
@pytest.mark.parametrize("exposure", [-1, 0, 2])
def test_blown_highlights_stay_neutral(small_frame, hardware, exposure):
    blown = replace(small_frame, mosaic=np.full((8, 8), 65535, np.uint16))
    capture = isp.Pipeline(wb=2500, exposure=exposure, style="vivid", hardware=hardware).run(blown)
    pixel = capture.image[4, 4]
    assert np.ptp(pixel) == 0
    assert (pixel[0] == 255) == (exposure >= 0 or hardware == "infinite-isp")  # Its gain is a whole number.


@pytest.mark.parametrize(
    ("pattern", "shape"),
    [("GBRG", (2, 2)), ("RGGB", (3, 501)), (XTRANS, (7, 6)), ("RGB", (1, 1, 3)), ("MONO", (1, 5))],
)
@pytest.mark.parametrize("hardware", ARITHMETICS)
def test_the_smallest_frames_render(pattern, shape, hardware):
    image = (
        isp.Pipeline(hardware=hardware, wb="1,1,1", exposure=0, style="neutral")
        .run(frame_of(np.full(shape, 271), pattern))
        .image
    )
    assert image.shape == (*shape[:2], 3)
    assert (image == 128).all()


@pytest.mark.parametrize(
    ("pattern", "method"), [("GRBG", "malvar"), ("BGGR", "directional"), (XTRANS, "malvar")]
)
def test_fixed_point_is_the_same_for_any_threads_and_strips(pattern, method, monkeypatch):
    frame = frame_of(noise(601, 53), pattern, shading=np.random.default_rng(1).uniform(1, 1.2, (3, 4, 5)))
    pipeline = (
        isp.Pipeline(hardware="generic")
        .insert("defects", before="statistics")
        .replace("demosaic", method=method)
    )
    whole = pipeline.run(frame)
    monkeypatch.setattr("isp.pipeline.executor.MIN_STRIP_ROWS", 1)
    monkeypatch.setattr("isp.pipeline.executor.ROWS_A_HALO", 0)
    for threads, size in [(1, 1), (2, 2500), (5, 10000), (3, 190000)]:
        monkeypatch.setattr("isp.pipeline.executor.STRIP_BYTES", size)
        capture = pipeline.changed(threads=threads).run(frame)
        assert (capture.image == whole.image).all()
        assert capture.saturations == whole.saturations
        assert (capture.trace.statistics.rgb == whole.trace.statistics.rgb).all()
    assert whole.saturations["black_level"] == ((frame.mosaic < 64) | (frame.mosaic >= 1023)).sum()


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_follows_exif(orientation):
    pipeline, frame = isp.Pipeline(wb=5000), frame_of(noise(6, 10))
    stored = Image.fromarray(pipeline.run(frame).image)
    stored.getexif()[0x0112] = orientation
    assert (
        pipeline.run(replace(frame, orientation=orientation)).image
        == np.asarray(ImageOps.exif_transpose(stored))
    ).all()


@pytest.mark.parametrize("fields", [{}, {"orientation": 6}, {"pixel_aspect": 2}])
def test_a_picture_can_be_rendered_into_the_callers_array(fields):
    frame, pipeline = frame_of(noise(24, 70), **fields), isp.Pipeline(wb=5000, temperatures=())
    expected = pipeline.run(frame).image
    for out in (np.zeros_like(expected), np.zeros_like(expected)[..., ::-1]):
        assert pipeline.run(frame, out=out).image is out
        assert (out == expected).all()


def test_an_array_that_cannot_take_the_picture_is_refused():
    frame, pipeline = frame_of(noise(24, 32, 3), "RGB"), isp.Pipeline(wb=5000, temperatures=(), depth=16)
    for out, message in (
        (np.zeros((24, 32, 3), np.uint8), r"but the picture is uint16 of the shape \(24, 32, 3\)"),
        (np.zeros((32, 24, 3), np.uint16), "but the picture is"),
        (np.broadcast_to(np.uint16(0), (24, 32, 3)), "can be written to"),
        ([], "must be a NumPy array"),
        (frame.mosaic, "shares memory"),
    ):
        with pytest.raises(isp.IspError, match=message):
            pipeline.run(frame, out=out)


def test_a_cropped_or_read_only_mosaic_renders_like_a_copy():
    view = noise(40, 60).astype(np.uint16)[3:33, 5:45]
    view.flags.writeable = False
    assert (isp.Pipeline().run(frame_of(view)).image == isp.Pipeline().run(frame_of(view.copy())).image).all()


@pytest.mark.parametrize("hardware", ARITHMETICS)
def test_each_way_of_stating_a_white(small_frame, hardware):
    def run(**keywords):
        return isp.Pipeline(hardware=hardware, **keywords).run(small_frame)

    stated = run(wb="3200K", tint=0.004)
    by_gains = run(wb=tuple(2 * stated.gains))
    assert (by_gains.temperature, by_gains.tint) == (
        pytest.approx(3200, abs=5),
        pytest.approx(0.004, abs=2e-4),
    )
    assert run(wb="1.9,1,1.6").gains == pytest.approx([1.9, 1, 1.6], abs=1e-4)
    assert run(wb="tungsten").temperature == 2850
    assert np.cross(run(wb="as-shot").illuminant, small_frame.as_shot) == pytest.approx([0] * 3, abs=1e-4)
    assert (run(tint=0.01).temperature, run(tint=0.01).tint) == (run().temperature, 0.01)
    assert stated.exposure == run(wb=8000).exposure == run().exposure


@pytest.mark.parametrize(
    "keywords",
    [
        {"wb": "tungstem"},
        {"wb": "1,2"},
        {"wb": "1,0,1"},
        {"wb": 10},
        {"tint": 10},
        {"exposure": "nan"},
        {"depth": 12},
        {"threads": 0},
        {"awb": "grey"},
    ],
)
def test_bad_keywords_are_refused(keywords, small_frame):
    with pytest.raises(isp.IspError):
        isp.Pipeline(**keywords)


def test_as_shot_needs_a_white_in_the_file():
    with pytest.raises(isp.IspError, match=r"a\.raw: the frame holds no as-shot"):
        isp.Pipeline(wb="as-shot").run(frame_of(noise(4, 4), source="a.raw"))


def test_clipped_and_masked_pixels_do_not_steer_white_balance():
    mosaic = np.tile([[264, 464], [464, 164]], (20, 20))
    mosaic[:10, ::2] = 1023
    mosaic[30:, ::2] = 800
    mask = np.array([[False], [False], [False], [True]])
    assert isp.Pipeline(awb="gray_world").run(frame_of(mosaic, mask=mask)).gains == pytest.approx(
        [2, 1, 4], abs=1e-3
    )


def test_a_sensor_without_a_matrix_warns_once():
    with pytest.warns(isp.IspWarning, match="no colour matrix") as caught:
        isp.Pipeline().run(isp.RawFrame(noise(8, 8)))
    assert len(caught) == 1


def test_sixteen_bits_agree_with_eight(small_frame):
    deep, shallow = (isp.Pipeline(depth=depth).run(small_frame).image for depth in (16, 8))
    assert np.abs(deep / 257 - shallow).max() <= 0.51
    assert len(np.unique(deep)) > 1000


def test_a_capture_shows_itself_in_a_notebook(small_frame):
    capture = isp.Pipeline().run(small_frame)
    assert (np.asarray(Image.open(io.BytesIO(capture._repr_png_()))) == capture.image).all()


def test_threads_share_one_pipeline():
    pipeline = isp.Pipeline(hardware="generic")
    frames = [frame_of(noise(300 + 20 * index, 600)) for index in range(6)]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(pipeline.run, frames))
    assert all(
        (each.image == pipeline.run(frame).image).all() for each, frame in zip(together, frames, strict=True)
    )


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_used_pipeline_survives_a_fork():
    pipeline, frame, context = (
        isp.Pipeline(threads=2),
        frame_of(noise(700, 600)),
        multiprocessing.get_context("fork"),
    )
    expected, answers = pipeline.run(frame).image.sum(), context.Queue()
    child = context.Process(target=lambda: answers.put(pipeline.run(frame).image.sum()), daemon=True)
    child.start()
    assert answers.get(timeout=120) == expected
    child.join()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((4, 4)),), "integers"),
        ((np.full((4, 4), 70000),), "65535"),
        ((np.zeros((4, 4, 3), int),), "does not fit"),
        ((np.zeros((1, 4), int),), "whole RGGB cell"),
        ((np.zeros((4, 4), int), "RGBG"), "pattern"),
        ((np.zeros((4, 4), int), "RGGB", 300, 255), "above the black"),
        ((np.zeros((4, 4), int), "RGGB", [1, 2]), "one value"),
    ],
)
def test_a_frame_that_makes_no_sense_is_refused(arguments, message):
    with pytest.raises(isp.IspError, match=message):
        isp.RawFrame(*arguments)


@pytest.mark.parametrize("hardware", [None, "generic"])
def test_merged_stages_give_what_they_give_apart(still_life, hardware):
    noise = np.random.default_rng(0).integers(0, 16500, (40, 2500), np.uint16)
    pipeline = isp.Pipeline(wb=3000, exposure=1, hardware=hardware, temperatures=(), depth=16)
    merged, apart = (each.run(replace(still_life, mosaic=noise)) for each in (pipeline, pipeline.tap()))
    np.testing.assert_array_equal(merged.image, apart.image)
    assert merged.saturations == apart.saturations
    stages = "black_level", "white_balance", "exposure", "demosaic", "color_matrix"
    assert min(merged.saturations[name] for name in stages) > 1024


WITHOUT_A_COMPILER = """
import numpy as np, isp
frame = isp.RawFrame(np.arange(450, dtype=np.uint16).reshape(10, 45) * 37 % 4400, "GRBG", 64, 4095, np.eye(3))
for hardware in (None, "generic"):
    capture = isp.Pipeline(hardware=hardware, temperatures=()).run(frame)
    print(capture.image.mean().round(1), *capture.gains.round(3), capture.saturations["demosaic"])
"""


def test_the_kernels_give_the_same_in_plain_python_where_every_index_is_checked(capsys):
    command, environment = [sys.executable, "-c", WITHOUT_A_COMPILER], os.environ | {"NUMBA_DISABLE_JIT": "1"}
    exec(WITHOUT_A_COMPILER)
    assert subprocess.check_output(command, env=environment, text=True) == capsys.readouterr().out
