import re
from dataclasses import replace

import numpy as np
import pytest

import isp
from isp.reporting.comparison import comparison_section
from isp.reporting.probes import run_with_probes

X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"


def sections(path):
    return re.findall(r'<section id="(\w+)"', path.read_text("utf-8"))


@pytest.mark.parametrize("hardware", [None, "rkisp1"])
def test_the_last_probe_sees_the_picture(still_life, hardware, monkeypatch):
    monkeypatch.setattr("isp.pipeline.executor.STRIP_BYTES", 1)  # The close-up must span several strips.
    frame = replace(still_life, orientation=6)
    capture, probes = run_with_probes(isp.Pipeline(hardware=hardware), frame)
    probe = probes["gamma"]
    close_up = probe.close_up().astype(int)
    windows = np.lib.stride_tricks.sliding_window_view(capture.image[..., 1], close_up.shape[:2])
    assert close_up.shape == (32, 48, 3)
    assert np.abs(windows[:, :, ::4, ::4] - close_up[::4, ::4, 1]).max(axis=(2, 3)).min() <= 1
    assert probe.whole().shape == (400, 267, 3)
    assert probe.whole().mean(axis=(0, 1)) == pytest.approx(capture.image.mean(axis=(0, 1)), abs=1.5)


def test_a_mosaic_is_shown_in_its_filters_colours(still_life):
    mosaic = np.tile(np.array([[0, 1000], [0, 0]], np.uint16), (16, 24))
    frame = replace(still_life, mosaic=mosaic, pattern="GRBG", black_level=0, white_level=1000)
    probe = run_with_probes(isp.Pipeline(), frame)[1]["input"]
    assert (probe.whole() == (255, 0, 0)).all()
    assert probe.close_up()[:2, :2].tolist() == [[[0, 0, 0], [255, 0, 0]], [[0, 0, 0], [0, 0, 0]]]


def test_the_comparison_measures_delta_e_2000(still_life):
    capture = isp.Pipeline().run(still_life)
    white = replace(capture, image=np.full((10, 10, 3), 65535, np.uint16))
    spotted = np.full((10, 10, 3), 255, np.uint8)
    spotted[0, :5] = 0  # Black is 100 from white.
    section = comparison_section(white, replace(capture, image=spotted))
    assert (section["mean"], section["max"]) == pytest.approx((5, 100), abs=0.01)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"pattern": "MONO"}, ["stages"]),
        ({"pattern": X_TRANS, "pixel_aspect": 0.5}, None),
        ({"pattern": "RGB", "mosaic": np.full((5, 7, 3), 900)}, None),
        ({"mosaic": np.zeros((2, 2), np.uint16), "as_shot": None}, None),
        ({"mosaic": np.full((30, 5000), 65535)}, None),
    ],
    ids=["monochrome", "x-trans", "linear", "black", "white strip"],
)
def test_unusual_frames(still_life, tmp_path, changes, expected):
    isp.report(replace(still_life, **changes), tmp_path / "a.html", compare="none")
    assert sections(tmp_path / "a.html") == (expected or ["stages", "white", "matrix", "retune"])
    text = re.sub(r'"data:[^"]*"', "", (tmp_path / "a.html").read_text("utf-8"))
    assert not re.search(r"\b(nan|inf|None)\b", text)


def test_a_stated_white_a_custom_stage_and_no_side_path(still_life, tmp_path):
    pipeline = isp.Pipeline(wb="3200K", temperatures=()).insert(np.sqrt, after="demosaic")
    isp.report(still_life, tmp_path / "a.html", pipeline, compare=isp.Pipeline(style="neutral"))
    assert sections(tmp_path / "a.html") == ["stages", "white", "matrix", "comparison"]
    assert 'data-stage="sqrt"' in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ("", ("float", "rkisp1")),
        ("--hardware rkisp1", ("rkisp1", "float")),
        ("--compare generic", ("float", "generic")),
        ("--compare-config other.toml", ("standard", "neutral")),
    ],
)
def test_what_is_compared(run_isp, still_life_dng, tmp_path, monkeypatch, options, labels):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.toml").write_text('style = "neutral"')
    assert run_isp("report", still_life_dng, "-o", "a.html", *options.split()).exit_code == 0
    assert tuple(re.findall(r'class="label">([^<]*)', (tmp_path / "a.html").read_text("utf-8"))) == labels


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o scene.dng", "is also an input"),
        ("-o a.txt", "End the name in .html"),
        ("-o a.html --compare rkisp", "Did you mean 'rkisp1'"),
    ],
)
def test_refusals(run_isp, still_life_dng, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    result = run_isp("report", "scene.dng", *options.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert list(tmp_path.iterdir()) == [still_life_dng]
