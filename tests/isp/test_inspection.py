import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import isp
from isp.editing.fix_model import SHIPPED
from isp.images.writer import save_image
from isp.raw.dng_writer import write_dng
from isp.tuning.file import GENERIC_PATH


def test_a_raw_file(still_life, tmp_path):
    mosaic = np.full((40, 50), 600, np.uint16)
    mosaic[:2] = 4095
    frame = replace(still_life, mosaic=mosaic, black_level=[60, 61, 62, 63], white_level=4095, orientation=6)
    write_dng(tmp_path / "a.dng", frame)
    facts = isp.inspect(tmp_path / "a.dng")
    assert (facts["kind"], facts["width"], facts["height"], facts["orientation"]) == ("raw", 50, 40, 6)
    assert facts["black_level"] == [60, 61, 62, 63]
    assert facts["samples"] == {"min": 600, "max": 4095, "clipped_percent": 5}
    assert facts["as_shot"]["temperature"] == pytest.approx(4500, abs=150)


def test_a_dump_and_a_mosaic_picture_need_their_options(run_isp, still_life, tmp_path):
    still_life.mosaic.tofile(tmp_path / "a.raw")
    Image.fromarray(still_life.mosaic).save(tmp_path / "a.png")
    for name in ("a.raw", "a.png"):
        assert "--pattern" in run_isp("inspect", tmp_path / name).stderr
        options = ["--size", "192x128", "--pattern", "GRBG", "--bits", "14", "--json"]
        facts = json.loads(run_isp("inspect", tmp_path / name, *options).stdout)
        assert (facts["pattern"], facts["white_level"][0], facts["color_matrices"]) == ("GRBG", 16383, [])


def test_a_jpeg_with_mappings(samples):
    mappings = isp.inspect(samples / "mappings_v1.jpg")["mappings"]
    assert set(mappings["temperatures"]) >= {2500, 4000, 5500, 7000, 8500}
    assert 5 * 3 * 34 * 4 < mappings["bytes"] < 6000


@pytest.mark.parametrize(
    ("name", "kind", "bits"), [("a.jpg", "jpeg", 8), ("a.png", "picture", 16), ("a.tif", "picture", 16)]
)
def test_pictures(tmp_path, name, kind, bits):
    save_image(tmp_path / name, np.zeros((6, 9, 3), np.uint16), exif={"Model": "Modèle 1", "FNumber": 2.8})
    facts = isp.inspect(tmp_path / name)
    assert (facts["kind"], facts["bits"], facts["width"], facts["mappings"]) == (kind, bits, 9, None)
    assert facts["exif"].items() >= {"Model": "Modèle 1", "FNumber": 2.8}.items()


def test_text_and_json_for_every_kind(run_isp, still_life_dng, samples):
    files = {
        "raw": still_life_dng,
        "jpeg": samples / "mappings_v1.jpg",
        "tuning": GENERIC_PATH,
        "model": SHIPPED,
    }
    for kind, path in files.items():
        facts = isp.inspect(path)
        assert facts["kind"] == kind
        assert json.loads(run_isp("inspect", path, "--json").stdout) == json.loads(json.dumps(facts))
        assert run_isp("inspect", path).stdout.splitlines()[1].split() == ["kind", kind]


def test_damaged_files_are_refused(samples, tmp_path):
    for whole in (samples / "mappings_v1.jpg", GENERIC_PATH):
        (tmp_path / whole.name).write_bytes(whole.read_bytes()[:-200])
        with pytest.raises(isp.IspError, match="damaged"):
            isp.inspect(tmp_path / whole.name)


def test_a_hardware_file_is_not_taken_for_a_dump(tmp_path):
    isp.Hardware.load("generic").save(tmp_path / "chip.toml")
    for read in (isp.inspect, isp.read_raw):
        with pytest.raises(isp.IspError, match=r"is a hardware file, not a raw file.*--hardware"):
            read(tmp_path / "chip.toml")
