"""A batch replaces only what it made from the same input."""

import errno
import os
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import isp
from isp.raw.dng_writer import write_dng


@pytest.fixture
def shoot(still_life, tmp_path):
    def write(name, *, mirrored=False, dimmed=False, **exif):
        mosaic = still_life.mosaic[:, 191:1:-1][:, 1:-1] if mirrored else still_life.mosaic[:, :188]
        write_dng(tmp_path / name, replace(still_life, mosaic=mosaic - 9 * dimmed, exif=exif))
        return tmp_path / name

    return write


@pytest.fixture(params=["attributes", "side files"])
def _file_system(request, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOTSUP, "not supported")

    if request.param == "side files":
        monkeypatch.setattr(os, "setxattr", refuse, raising=False)


@pytest.mark.parametrize("mode", [[], ["--skip-existing"], ["--sequence"]])
def test_the_cameras_own_jpeg_is_kept(run_isp, shoot, mode):
    raw = shoot("card/a.dng")
    jpeg = raw.with_suffix(".jpg")
    Image.fromarray(isp.Pipeline().run(isp.read_raw(raw)).image).save(jpeg)
    before = jpeg.read_bytes()
    result = run_isp("render", raw.parent, "-o", raw.parent, *mode)
    assert (result.exit_code, jpeg.read_bytes()) == (1, before)
    assert str(jpeg) in result.stderr
    assert "--overwrite" in result.stderr
    assert run_isp("render", raw.parent, "-o", raw.parent, "--overwrite", *mode).exit_code == 0
    assert isp.read_picture(jpeg).mappings


@pytest.mark.usefixtures("_file_system")
@pytest.mark.parametrize("second", ["two/a.dng", "one/a.dng"], ids=["another folder", "the same slot"])
def test_a_second_card_is_refused(run_isp, shoot, tmp_path, second):
    out = tmp_path / "out"
    run_isp("render", shoot("one/a.dng"), "-o", out)
    before, raw = (out / "a.jpg").read_bytes(), shoot(second, dimmed=True)
    os.utime(out / "a.jpg")
    for mode in ([], ["--skip-existing"]):
        result = run_isp("render", raw, "-o", out, *mode)
        assert (result.exit_code, (out / "a.jpg").read_bytes()) == (2, before)
    assert run_isp("render", raw, "-o", out / "a.jpg").exit_code == 0
    assert (out / "a.jpg").read_bytes() != before


@pytest.mark.usefixtures("_file_system")
def test_a_script_runs_again_over_its_outputs_even_after_the_card_has_moved(run_isp, shoot, tmp_path):
    raw, out, warm = shoot("card/a.dng"), tmp_path / "out", tmp_path / "warm"
    for style in ("neutral", "vivid"):
        results = [
            run_isp("render", raw, "-o", out, "--style", style),
            run_isp("retune", out / "a.jpg", "--wb", "6000K", "-o", warm),
            run_isp("balance", out / "a.jpg", "-t", "#887766", "-o", out, "--overwrite-inputs"),
        ]
        assert [result.exit_code for result in results] == [0, 0, 0]
        raw = raw.parent.rename(tmp_path / style) / raw.name


def test_a_dump_that_is_captured_again_replaces_its_picture(run_isp, still_life, tmp_path):
    options = ["--size", "192x128", "--pattern", "RGGB", "--bits", "14", "-o", tmp_path / "out"]
    for mosaic in (still_life.mosaic, still_life.mosaic[::-1]):
        mosaic.tofile(tmp_path / "frame.raw")
        assert run_isp("render", tmp_path / "frame.raw", *options).exit_code == 0


def test_a_raw_file_whose_tags_were_edited_is_the_same_input(run_isp, shoot, tmp_path):
    for lens, date, code in [("50 mm", "10:00:00", 0), ("35 mm", "10:00:00", 0), ("35 mm", "11:00:00", 2)]:
        raw = shoot("a.dng", LensModel=lens, DateTimeOriginal=f"2024:05:06 {date}")
        assert run_isp("render", raw, "-o", tmp_path / "out").exit_code == code


def test_an_output_that_was_retouched_is_kept(run_isp, shoot, tmp_path):
    raw, picture = shoot("a.dng"), tmp_path / "out" / "a.jpg"
    run_isp("render", raw, "-o", picture.parent)
    Image.fromarray(isp.read_picture(picture).image[::-1]).save(picture)
    assert "has been edited" in run_isp("render", raw, "-o", picture.parent).stderr


@pytest.mark.parametrize("form", ["jpg", "png", "tif"])
def test_an_output_without_a_record_is_known_by_its_scene(run_isp, shoot, tmp_path, form):
    """As are those of release 1.0.0."""
    raw, picture = shoot("one/a.dng"), tmp_path / "out" / f"a.{form}"
    isp.Pipeline(wb="3000K", exposure=-1, style="neutral").run(isp.read_raw(raw)).save(picture)
    before, options = picture.read_bytes(), ["-o", picture.parent, "--format", form]
    assert run_isp("render", shoot("two/a.dng", mirrored=True), *options).exit_code == 2
    assert "there already" in run_isp("render", raw, *options, "--skip-existing").stdout
    assert picture.read_bytes() == before
    assert run_isp("render", raw, *options).exit_code == 0
    assert picture.read_bytes() != before


def test_an_output_without_a_record_is_known_by_its_date(run_isp, shoot, tmp_path):
    first, second = (shoot(f"{day}/a.dng", DateTimeOriginal=f"2024:05:0{day} 10:00:00") for day in (1, 2))
    capture = isp.Pipeline().run(isp.read_raw(first))
    replace(capture, image=np.ascontiguousarray(capture.image[:40])).save(tmp_path / "out" / "a.jpg")
    assert [run_isp("render", raw, "-o", tmp_path / "out").exit_code for raw in (second, first)] == [2, 0]
