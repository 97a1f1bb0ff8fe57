import re
from dataclasses import replace

import numpy as np
import pytest

import isp

X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"


def sections(path):
    return re.findall(r'<section id="(\w+)"', path.read_text("utf-8"))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"pattern": "MONO"}, ["stages", "crops"]),
        ({"pattern": X_TRANS, "pixel_aspect": 0.5}, None),
        ({"pattern": "RGB", "mosaic": np.full((5, 7, 3), 900)}, None),
        ({"mosaic": np.zeros((2, 2), np.uint16), "as_shot": None}, None),
        ({"mosaic": np.full((30, 5000), 65535)}, None),
    ],
    ids=["monochrome", "x-trans", "linear", "black", "white strip"],
)
def test_unusual_frames(still_life, tmp_path, changes, expected):
    isp.report(replace(still_life, **changes), tmp_path / "a.html", compare="none")
    assert sections(tmp_path / "a.html") == (expected or ["stages", "crops", "white", "matrix", "retune"])
    text = re.sub(r'"data:[^"]*"', "", (tmp_path / "a.html").read_text("utf-8"))
    assert not re.search(r"\b(nan|inf|None)\b", text)


def test_a_stated_white_a_custom_stage_and_no_side_path(still_life, tmp_path):
    pipeline = isp.Pipeline(wb="3200K", temperatures=()).insert(np.sqrt, after="demosaic")
    isp.report(still_life, tmp_path / "a.html", pipeline, compare=isp.Pipeline(style="neutral"))
    assert sections(tmp_path / "a.html") == ["stages", "crops", "white", "matrix", "comparison"]
    assert 'data-crop="sqrt"' in (tmp_path / "a.html").read_text("utf-8")
    assert 'data-stage="sqrt"' in (tmp_path / "a.html").read_text("utf-8")


def test_a_cropped_and_scaled_yuv_picture(still_life, tmp_path):
    pipeline = isp.Pipeline(crop="20,10,120,90", resize="40x0").insert("yuv", after="scale")
    isp.report(still_life, tmp_path / "a.html", pipeline, compare="none")
    text = (tmp_path / "a.html").read_text("utf-8")
    assert re.findall(r"gives (\d+×\d+)", text) == ["120×90", "40×30"]
    assert re.findall(r'alt="(?:yuv|scale|crop): (\w+)', text) == ["Before", "After", "Before", "Y", "U", "V"]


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
