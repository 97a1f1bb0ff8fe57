"""Video files, with FFmpeg as their judge."""

import gc
import json
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import isp
from isp.images.video import write_video
from stages.core.yuv_output import Encoding, YuvPicture

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs FFmpeg")
SETTINGS = {"wb": 5000, "exposure": 0}
OPTIONS = ("--wb", 5000, "--exposure", 0)


def scale(matrix="bt709", range="limited", **_):
    return f"scale=in_color_matrix={matrix}:in_range={range}:flags=accurate_rnd+full_chroma_int"


def ffmpeg_rgb(path, size, filter, *reading):
    """Frames × rows × columns × 3, as FFmpeg shows them."""
    command = ["ffmpeg", "-v", "error", *reading, "-i", path, "-vf", filter]
    done = subprocess.run([*command, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"], capture_output=True)
    assert done.stderr == b""
    return np.frombuffer(done.stdout, np.uint8).reshape(-1, *size, 3).astype(int)


@pytest.fixture(scope="module")
def ramps(still_life):
    """A smooth and colourful frame of odd size, which subsampling hardly changes."""
    y, x = np.mgrid[:47, :63]
    mosaic = np.dstack([6000 + 150 * x, 16000 + 0 * x, 8000 + 250 * y])
    return isp.RawFrame(mosaic, "RGB", xyz_to_camera=still_life.profile)


@pytest.fixture
def clip(still_life, tmp_path):
    for index in range(3):
        frame = replace(still_life, mosaic=still_life.mosaic[:48, 16 * index : 16 * index + 64])
        isp.write_dng(tmp_path / "clip" / f"{index}.dng", frame)
    return tmp_path / "clip"


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "layout", "encoding", "hardware"),
    [
        ("a.y4m", None, {}, None),
        ("a.y4m", None, {"matrix": "bt601", "range": "full", "subsampling": "422"}, "generic"),
        ("a.nv12", "nv12", {"matrix": "bt601"}, None),
        ("a.i420", "yuv420p", {"range": "full"}, None),
        ("a.yuyv", "yuyv422", {}, "generic"),
    ],
)
def test_ffmpeg_shows_the_picture(run_isp, ramps, tmp_path, name, layout, encoding, hardware):
    source, output = tmp_path / "a.dng", tmp_path / name
    isp.write_dng(source, ramps)
    options = [f"--{key}={value}" for key, value in {**encoding, "hardware": hardware}.items() if value]
    assert run_isp("render", source, "-o", output, *OPTIONS, *options).exit_code == 0
    reading = ("-f", "rawvideo", "-pix_fmt", layout, "-s", "63x47") if layout else ()
    (shown,) = ffmpeg_rgb(output, (47, 63), scale(**encoding), *reading)
    capture = isp.Pipeline(**SETTINGS, hardware=hardware).run(isp.read_raw(source))
    # The other matrix would be off by about 5 on average, and the other range by more.
    assert np.abs(shown - capture.image).mean() < 1
    assert np.abs(shown - capture.image).max() <= 4

    isp.save_video(tmp_path / f"saved{output.suffix}", [capture], **encoding)
    saved, rendered = (np.fromfile(each, np.uint8) for each in (tmp_path / f"saved{output.suffix}", output))
    assert np.abs(saved - rendered.astype(int)).max() <= 1


@needs_ffmpeg
def test_a_folder_becomes_one_sequence(run_isp, clip, tmp_path):
    output = tmp_path / "clip.y4m"
    result = run_isp("render", clip, "-o", output, "--fps", "29.97", "--json")
    assert [json.loads(line)["subsampling"] for line in result.stdout.splitlines()] == ["420"] * 3
    probe = ["ffprobe", "-v", "error", "-show_streams", "-of", "json", output]
    (stream,) = json.loads(subprocess.check_output(probe))["streams"]
    facts = [stream[key] for key in ("r_frame_rate", "pix_fmt", "color_range", "chroma_location")]
    assert facts == ["30000/1001", "yuv420p", "tv", "left"]
    captures = (
        isp.Pipeline().insert("yuv", after="gamma").run_sequence(map(isp.read_raw, sorted(clip.iterdir())))
    )
    if b"zscale" not in subprocess.check_output(["ffmpeg", "-v", "error", "-filters"]):
        pytest.skip("needs FFmpeg's zscale, which puts chroma where the header says")
    shown = ffmpeg_rgb(output, (48, 64), "zscale=matrixin=709:filter=bilinear,format=gbrp")
    assert np.abs(shown - [each.image for each in captures]).max() <= 1


def test_every_frame_of_a_dump_is_written(run_isp, still_life, tmp_path):
    np.stack([still_life.mosaic[:16, :32]] * 4).tofile(tmp_path / "stream.raw")
    dump = (
        tmp_path / "stream.raw",
        "--size",
        "32x16",
        "--pattern",
        "RGGB",
        "--bits",
        14,
        "--packing",
        "u16le",
    )
    assert "4 frames" in run_isp("render", *dump, "-o", tmp_path / "a.nv12").stdout
    assert (tmp_path / "a.nv12").stat().st_size == 4 * 32 * 16 * 3 // 2
    assert "there already" in run_isp("render", *dump, "-o", tmp_path / "a.nv12", "--skip-existing").stdout
    assert "1 frame," in run_isp("render", *dump, "--frame", 2, "-o", tmp_path / "a.nv12").stdout


def test_a_long_video_runs_with_the_garbage_collector(run_isp, clip, tmp_path):
    gc.disable()  # As `main` does for `render`.
    try:
        run_isp("render", clip, "-o", tmp_path / "a.y4m")
        assert gc.isenabled()
    finally:
        gc.unfreeze()
        gc.enable()


def test_an_unreadable_frame_is_dropped(run_isp, clip, tmp_path):
    (clip / "1.dng").write_bytes(b"not a frame")
    result = run_isp("render", clip, "-o", tmp_path / "a.i420")
    assert (result.exit_code, "1.dng" in result.stderr) == (1, True)
    assert (tmp_path / "a.i420").stat().st_size == 2 * 64 * 48 * 3 // 2
    assert run_isp("render", clip / "1.dng", "-o", tmp_path / "b.i420").exit_code == 2
    assert not (tmp_path / "b.i420").exists()


def test_a_frame_of_another_size_keeps_the_older_video(run_isp, card, still_life, tmp_path):
    isp.Pipeline().run(still_life).save(tmp_path / "a.y4m")
    before = (tmp_path / "a.y4m").read_bytes()
    result = run_isp("render", card, "-o", tmp_path / "a.y4m")
    assert (result.exit_code, "frame 1 is 184×128" in result.stderr) == (2, True)
    assert (tmp_path / "a.y4m").read_bytes() == before
    assert not list(tmp_path.glob(".*partial"))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.yuyv", ("--subsampling", "420"), "stands for the subsampling 422"),
        ("a.y4m", ("--range", "wide"), "limited or full"),
        ("a.y4m", ("--fps", "0"), "fps must lie"),
        ("a.y4m", ("--format", "png"), "contradicts"),
    ],
)
def test_bad_options_are_refused(run_isp, still_life_dng, tmp_path, name, options, message):
    result = run_isp("render", still_life_dng, "-o", tmp_path / name, *options)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_a_graphs_own_yuv_is_never_relabelled(still_life, tmp_path):
    capture = isp.Pipeline().insert("yuv", after="gamma").run(still_life)
    with pytest.raises(isp.IspError, match="subsampling='422'"):
        capture.save(tmp_path / "a.yuyv")


def test_an_odd_row_of_yuyv_repeats_its_last_pixel(tmp_path):
    y, u, v = (np.array([row], np.uint8) for row in ([20, 30, 40], [100, 110], [200, 210]))
    write_video(tmp_path / "a.yuyv", [YuvPicture(y, u, v, Encoding(subsampling="422"))], Fraction(30))
    assert list((tmp_path / "a.yuyv").read_bytes()) == [20, 100, 30, 200, 40, 110, 40, 210]


@pytest.mark.parametrize(
    ("keywords", "rate"),
    [
        ({}, b"F30:1"),
        ({"fps": 24}, b"F24:1"),
        ({"fps": 23.976}, b"F24000:1001"),
        ({"fps": "59.94"}, b"F60000:1001"),
    ],
)
def test_the_header_has_the_frame_rate(tmp_path, keywords, rate):
    y, u, v = (np.full((side, side), 128, np.uint8) for side in (2, 1, 1))
    isp.save_video(tmp_path / "a.y4m", [SimpleNamespace(yuv=YuvPicture(y, u, v, Encoding()))], **keywords)
    assert (tmp_path / "a.y4m").read_bytes().split()[3] == rate
