"""A batch replaces only what it made from the same input."""

import errno
import os
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import isp
from isp.base.origins import Standing, origin_of, record_origin, standing
from isp.batch.likeness import is_earlier_rendering
from isp.raw.dng_writer import write_dng


@pytest.fixture
def shoot(still_life, tmp_path):
    def write(name, *, mirrored=False, dimmed=False, **exif):
        mosaic = still_life.mosaic[:, 191:1:-1][:, 1:-1] if mirrored else still_life.mosaic[:, :188]
        write_dng(tmp_path / name, replace(still_life, mosaic=mosaic - 9 * dimmed, camera="Bench", exif=exif))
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
        ]
        assert [result.exit_code for result in results] == [0, 0]
        raw = raw.parent.rename(tmp_path / style) / raw.name


def test_a_dump_that_is_captured_again_replaces_its_picture(run_isp, still_life, tmp_path):
    options = ["--size", "192x128", "--pattern", "RGGB", "--bits", "14", "-o", tmp_path / "out"]
    for mosaic in (still_life.mosaic, still_life.mosaic[::-1]):
        mosaic.tofile(tmp_path / "frame.raw")
        assert run_isp("render", tmp_path / "frame.raw", *options).exit_code == 0


def test_a_raw_file_whose_tags_were_edited_is_the_same_input(run_isp, shoot, tmp_path):
    for lens, date, dimmed, code in [
        ("50 mm", "10:00:00", False, 0),
        ("35 mm", "10:00:00", False, 0),
        ("35 mm", "11:00:00", False, 0),
        ("35 mm", "11:00:00", True, 2),
    ]:
        raw = shoot("a.dng", dimmed=dimmed, LensModel=lens, DateTimeOriginal=f"2024:05:06 {date}")
        result = run_isp("render", raw, "-o", tmp_path / "out", "--json")
        assert (result.exit_code, "samples" in result.stdout) == (code, False)


def test_a_simulation_that_is_made_again_replaces_its_picture(run_isp, tmp_path):
    for seed in (1, 2):
        run_isp("simulate", "--size", "64x48", "--seed", seed, "-o", tmp_path / "in" / "s.dng")
        assert run_isp("render", tmp_path / "in" / "s.dng", "-o", tmp_path / "out").exit_code == 0


@pytest.mark.usefixtures("_file_system")
@pytest.mark.parametrize("is_ours", [False, True])
def test_a_picture_that_was_edited_in_place_is_kept(run_isp, shoot, is_ours):
    raw = shoot("card/a.dng")
    jpeg = raw.with_suffix(".jpg")
    run_isp("render", raw, "-o", raw.parent if is_ours else raw.with_name("b.jpg"))
    if not is_ours:
        Image.open(raw.with_name("b.jpg")).save(jpeg, comment=b"")
    assert run_isp("balance", jpeg, "-t", "#887766", "-o", jpeg, "--overwrite-inputs").exit_code == 0
    before = jpeg.read_bytes()
    assert (run_isp("render", raw, "-o", raw.parent).exit_code, jpeg.read_bytes()) == (2, before)


@pytest.mark.parametrize("form", ["jpg", "tif"])
@pytest.mark.parametrize("has_record", [True, False])
def test_an_output_that_was_retouched_is_kept(run_isp, shoot, tmp_path, form, has_record):
    raw, picture = shoot("a.dng"), tmp_path / "out" / f"a.{form}"
    run_isp("render", raw, "-o", picture.parent, "--format", form)
    with Image.open(picture) as image:
        image.paste((255, 0, 0), (0, 0, 4, 4))
        if not has_record:
            picture.unlink()
        image.save(picture)
    message = run_isp("render", raw, "-o", picture.parent, "--format", form).stderr
    assert ("has been edited" if has_record else "is kept") in message


@pytest.mark.parametrize("note", [{"Artist": "Me"}, {"DateTimeOriginal": "2024:05:06 10:00:00"}])
def test_an_output_without_a_record_is_kept_if_it_says_more(run_isp, shoot, tmp_path, note):
    raw = shoot("a.dng")
    replace(isp.Pipeline().run(isp.read_raw(raw)), exif=note).save(tmp_path / "out" / "a.jpg")
    assert "is kept" in run_isp("render", raw, "-o", tmp_path / "out").stderr


@pytest.mark.parametrize("stops", [-5, 4])
def test_an_output_without_a_record_is_known_through_clipping(run_isp, shoot, tmp_path, stops):
    raws = shoot("two/a.dng", mirrored=True), shoot("one/a.dng")
    isp.Pipeline().run(isp.read_raw(raws[1])).save(tmp_path / "out" / "a.jpg")
    codes = [run_isp("render", raw, "-o", tmp_path / "out", "--exposure", stops).exit_code for raw in raws]
    assert codes == [2, 0]


def test_a_forgotten_output_name_costs_no_picture_or_mosaic(run_isp, still_life, tmp_path):
    first, second, mosaic, other = (tmp_path / name for name in ("a.jpg", "b.jpg", "a.tif", "b.tif"))
    for path in (first, second):
        Image.new("RGB", (16, 16), (140, 120, 100)).save(path)
    for path in (mosaic, other):
        Image.fromarray(still_life.mosaic).save(path)
    balance = ["balance", "-t", "5,5"]
    assert "another input" in run_isp(*balance, "-o", first, second).stderr
    assert "another input" in run_isp("render", other, "--pattern", "RGGB", "-o", mosaic).stderr
    assert run_isp(*balance, second, "-o", first).exit_code == 0
    assert run_isp(*balance, "-o", first, second).exit_code == 0


@pytest.mark.parametrize("form", ["jpg", "png", "tif"])
def test_an_output_without_a_record_is_known_by_its_scene(run_isp, shoot, tmp_path, form):
    """As are those of release 1.0.0."""
    raw, picture = shoot("one/a.dng"), tmp_path / "out" / f"a.{form}"
    depth = 16 if form == "tif" else 8
    isp.Pipeline(wb="3000K", exposure=-1, style="neutral", depth=depth).run(isp.read_raw(raw)).save(picture)
    before, options = picture.read_bytes(), ["-o", picture.parent, "--format", form]
    assert run_isp("render", shoot("two/a.dng", mirrored=True), *options).exit_code == 2
    assert "there already" in run_isp("render", raw, *options, "--skip-existing").stdout
    assert picture.read_bytes() == before
    assert run_isp("render", raw, *options).exit_code == 0
    assert picture.read_bytes() != before


def test_an_output_without_a_record_needs_both_the_time_and_the_scene(run_isp, shoot, tmp_path):
    first, later = (shoot(f"{day}/a.dng", DateTimeOriginal=f"2024:05:0{day} 10:00:00") for day in (1, 2))
    burst = shoot("3/a.dng", mirrored=True, DateTimeOriginal="2024:05:01 10:00:00")
    isp.Pipeline().run(isp.read_raw(first)).save(tmp_path / "out" / "a.jpg")
    codes = [run_isp("render", raw, "-o", tmp_path / "out").exit_code for raw in (later, burst, first)]
    assert codes == [2, 2, 0]


@pytest.mark.parametrize("block", [{"xmp": b"<rating>5</rating>"}, {"iptc": b"\x1c\x02\x19\0\x04word"}])
def test_keywords_that_a_person_added_make_a_picture_no_mere_rendering(tmp_path, block):
    image = np.random.default_rng(0).integers(20, 230, (32, 32, 3), np.uint8)
    plain, noted = tmp_path / "plain.jpg", tmp_path / "noted.jpg"
    isp.Picture(image).save(plain)
    isp.Picture(image, **block).save(noted)
    assert is_earlier_rendering(plain, noted)
    assert not is_earlier_rendering(noted, plain)


@pytest.fixture
def large_pair(tmp_path):
    """A dump and the output that is recorded as made from it, of 2 MB each."""
    dump, picture = tmp_path / "a.raw", tmp_path / "a.tif"
    for path in (dump, picture):
        path.write_bytes(bytes(2 << 20))
    record_origin(picture, origin_of(dump), may_add_file=True)
    assert standing(picture, dump) is Standing.OWN
    return dump, picture


@pytest.mark.parametrize("offset", [0, 1 << 20, (2 << 20) - 1])
def test_a_retouch_of_one_byte_is_seen_anywhere_in_a_large_picture(large_pair, offset):
    dump, picture = large_pair
    with picture.open("r+b") as file:
        file.seek(offset)
        file.write(b"\1")
    assert standing(picture, dump) is Standing.RETOUCHED


def test_a_large_dump_from_another_folder_is_foreign_though_it_starts_alike(large_pair, tmp_path):
    dump, picture = large_pair
    other = tmp_path / "other" / dump.name
    other.parent.mkdir()
    other.write_bytes(bytes(1 << 20) + b"\1" * (1 << 20))
    assert standing(picture, other) is Standing.FOREIGN
