import errno
import os
import stat
import tempfile

import numpy as np
import pytest
import tifffile
from PIL import Image

import isp
from isp.base.array_file import save_arrays
from isp.base.errors import IspError
from isp.base.file_kinds import Kind
from isp.base.files import write_bytes
from isp.base.replacing import check_output
from isp.datasets.table import write_table
from isp.hardware.file import Hardware
from isp.raw.dng_writer import write_dng

WRITERS = {
    "tuning": lambda path: save_arrays(path, "tuning", 1, {}, {}),
    "model": lambda path: save_arrays(path, "fix model", 1, {}, {}),
    "table": lambda path: write_table(path, ["file", "camera", "fold", "a_de94", "a_de94_max"], []),
    "hardware": lambda path: Hardware.load("generic").save(path),
    "configuration": lambda path: write_bytes(path, b'style = "vivid"'),
    "registers": lambda path: write_bytes(path, b'{"version": 1, "stages": {}}'),
    "pi tuning": lambda path: write_bytes(path, b'{"version": 2.0, "algorithms": []}'),
    "page": lambda path: write_bytes(path, "\n<!DOCTYPE html><title>a · ISP report</title>".encode()),
    "dng": lambda path: write_dng(path, isp.RawFrame(np.zeros((16, 16), np.uint16), "RGGB", 0, 255)),
}
ORIGINALS = {
    "camera.dng": lambda path: tifffile.imwrite(path, np.zeros((4, 4), np.uint16)),
    "dump.raw": lambda path: path.write_bytes(bytes(range(256))),
    "mine.html": lambda path: path.write_text("<!doctype html><title>Mine</title>"),
    "part.html": lambda path: path.write_text("<h1>Mine</h1>"),
    "curves.csv": lambda path: path.write_text("wavelength,r,g,b\n400,0,0,1\n"),
    "index.csv": lambda path: path.write_text("file,camera,fold,r,g,b\n", "utf-8-sig"),
    "notes.txt": lambda path: path.write_text("some words"),
    "photo.jpg": lambda path: Image.new("RGB", (4, 4)).save(path),
}


@pytest.mark.parametrize("first", WRITERS)
def test_a_file_replaces_only_its_own_kind_under_any_name(tmp_path, first):
    path = tmp_path / "out"
    path.touch()
    WRITERS[first](path)
    WRITERS[first](path)
    before = path.read_bytes()
    for second in WRITERS.keys() - {first}:
        with pytest.raises(IspError, match="would be lost"):
            WRITERS[second](path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("name", ORIGINALS)
def test_nothing_else_replaces_a_users_original(tmp_path, name):
    ORIGINALS[name](tmp_path / name)
    for write in WRITERS.values():
        with pytest.raises(IspError, match="would be lost"):
            write(tmp_path / name)


def test_a_picture_replaces_no_raw_file_that_is_named_or_linked_as_one(tmp_path, still_life_dng):
    (tmp_path / "copy.tif").write_bytes(still_life_dng.read_bytes())
    (tmp_path / "link.jpg").symlink_to(still_life_dng)
    for name in ("copy.tif", "link.jpg"):
        with pytest.raises(IspError, match="would be lost"):
            isp.Picture(np.zeros((4, 4, 3), np.uint8)).save(tmp_path / name)


def test_a_plot_replaces_no_photograph_or_document(tmp_path):
    Image.new("RGB", (4, 4)).save(tmp_path / "a.png")
    Image.new("RGB", (4, 4)).save(tmp_path / "a.pdf")
    for name in ("a.png", "a.pdf"):
        with pytest.raises(IspError, match="would be lost"):
            check_output(tmp_path / name, Kind.PLOT)


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(IspError, match="pipe"):
        WRITERS["table"](tmp_path / "pipe.csv")


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_an_edit_in_place_keeps_the_mode_and_the_link(run_isp, tmp_path, mode):
    real, link = tmp_path / "real.png", tmp_path / "link.png"
    Image.new("RGB", (16, 16), (140, 120, 100)).save(real)
    real.chmod(mode)
    link.symlink_to(real.name)
    assert run_isp("balance", link, "-t", "5,5", "-o", link, "--overwrite-inputs").exit_code == 0
    assert link.is_symlink()
    assert stat.S_IMODE(real.stat().st_mode) == mode
    assert np.ptp(isp.read_picture(real).image) == 0
    assert sorted(tmp_path.iterdir()) == [link, real]


@pytest.mark.parametrize("command", ["calibrate", "train"])
def test_a_forgotten_output_name_costs_no_raw_file(run_isp, card, command):
    first, *others = sorted(card.iterdir())
    before = first.read_bytes()
    result = run_isp(command, "-o", first, *others)
    assert (result.exit_code, first.read_bytes()) == (2, before)
    assert "would be lost" in result.stderr


def test_the_simulator_and_the_demo_replace_only_their_own(run_isp, tmp_path):
    WRITERS["dng"](tmp_path / "real.dng")
    assert "would be lost" in run_isp("simulate", "-o", tmp_path / "real.dng").stderr
    ORIGINALS["photo.jpg"](tmp_path / "auto.jpg")
    assert "would be lost" in run_isp("demo", tmp_path).stderr


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_an_input_is_known_under_another_name(tmp_path, link):
    source, output = tmp_path / "a.tuning", tmp_path / "b.tuning"
    source.touch()
    getattr(output, link)(source)
    with pytest.raises(IspError, match="also an input"):
        check_output(output, None, [None, source])


def test_a_read_only_file_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "a.tuning"
    path.touch(0o444)
    if os.access(path, os.W_OK):  # Root may write to anything.
        monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)
    with pytest.raises(IspError, match="is read-only"):
        WRITERS["tuning"](path)
    assert path.read_bytes() == b""


def test_a_read_only_mount_is_found_before_the_work(tmp_path, monkeypatch):
    def refuse(**_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with pytest.raises(IspError, match=r"a\.png: cannot be written \(Read-only"):
        check_output(tmp_path / "new" / "a.png", Kind.PICTURE)
