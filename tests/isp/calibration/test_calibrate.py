import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import isp
from isp.calibration import sources
from isp.fitting.matrices import rendered_charts
from isp.raw.dng_writer import write_dng
from isp.simulation.labelled import labelled_scenes, write_labelled_set
from isp.simulation.sensitivities import Sensitivities
from isp.simulation.spectra import WAVELENGTHS
from stages.color.chart import REFERENCE_LAB
from stages.color.difference import delta_e_94


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("set")
    write_labelled_set(folder, Sensitivities.load(), 6, size=(32, 24))
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "set")


def test_the_command_reports_accuracy_and_size_and_repeats_itself(run_isp, folder, tmp_path):
    report = json.loads(run_isp("calibrate", folder, "-o", tmp_path / "a", "--json", "-j", 1).stdout)
    assert report["bytes"] == (tmp_path / "a").stat().st_size
    assert report["tuning"]["camera"] == "Nikon D5100"
    assert report["awb"]["methods"]["default"]["count"] == 6
    assert report["color"]["pipelines"]["default"]["mean"] < 7
    assert "kB" in run_isp("calibrate", folder, "-o", tmp_path / "b", "--no-cross-validate").stdout
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_charts_and_stated_temperatures_give_a_camera_its_matrices(tmp_path):
    folder = tmp_path
    sensor = Sensitivities.load()
    for light in ("2900K", "6500K"):
        write_labelled_set(folder / light, sensor, 1, light=light, size=(32, 24))
        (folder / light / "cameras.csv").unlink()
        index = folder / light / "index.csv"
        index.write_bytes(index.read_bytes().replace(b",light", b",temperature"))
    profile = isp.calibrate(sorted(folder.iterdir()), cross_validate=False, jobs=1).tuning.profile
    white = sensor.profile().white(4000)
    assert not profile.assumed
    assert profile.temperature(white)[0] == pytest.approx(4000, rel=0.06)
    (unseen,) = labelled_scenes(sensor, 1, light="4000K", size=(8, 8))
    rendered = rendered_charts(unseen.chart / unseen.illuminant, profile.to_srgb(unseen.illuminant))
    assert delta_e_94(REFERENCE_LAB, rendered).mean() < 2


def test_without_matrices_or_charts_it_says_what_is_assumed(folder):
    for name in ("cameras.csv", "charts.csv"):
        (folder / name).unlink()
    result = isp.calibrate(folder, cross_validate=False, jobs=1)
    assert result.tuning.profile.assumed
    assert "no colour matrix" in result.notes[0]


def test_several_cameras_need_a_choice(folder):
    index = folder / "index.csv"
    index.write_bytes(index.read_bytes().replace(b"Nikon D5100", b"Other", 1))
    with pytest.raises(isp.IspError, match=r"2 cameras.*--camera"):
        isp.calibrate(folder)
    with pytest.raises(isp.IspError, match="has no camera 'Third'"):
        isp.calibrate(folder, camera="Third")
    result = isp.calibrate(folder, camera="other", jobs=1)
    assert (result.tuning.camera, result.awb) == ("Other", None)
    assert "too few images to cross-validate" in result.notes[-1]
    with pytest.raises(isp.IspError, match=r"index\.csv: is also an input"):
        result.save(index)


def test_too_few_samples_are_reported_with_a_row(run_isp, folder, tmp_path):
    result = run_isp("calibrate", folder, "--generic", "-o", tmp_path / "out", "-j", 1)
    assert result.exit_code == 2
    assert "row 7: too few samples" in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_generic_tuning_leaves_the_matrices_to_each_camera(tmp_path):
    write_labelled_set(tmp_path, Sensitivities.load(), 12, size=(32, 24))
    tuning = isp.calibrate(tmp_path, generic=True, cross_validate=False, jobs=1).tuning
    assert (tuning.camera, tuning.banks, tuning.profile.assumed, len(tuning.fingerprints)) == (
        "",
        {},
        True,
        12,
    )


def test_sensitivities_go_through_the_simulator(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "SIMULATED_SCENES", 3)
    sensor = Sensitivities.load()
    table = np.column_stack([WAVELENGTHS, *sensor.curves])
    np.savetxt(
        tmp_path / "sensor.csv", table, "%.6f", ",", header="Wavelength (nm),Red,Green,Blue", comments=""
    )
    with pytest.warns(isp.IspWarning, match="--bits had no effect"):
        result = isp.calibrate(
            tmp_path / "sensor.csv", camera="Mine", cross_validate=False, raw={"bits": 12}, jobs=1
        )
    assert result.tuning.camera == "Mine"
    assert result.tuning.profile.white(3000) == pytest.approx(sensor.profile().white(3000), abs=0.005)
    assert "simulated" in result.notes[-1]


def test_a_flat_field_evens_out_the_renders(run_isp, still_life, tmp_path):
    y, x = np.mgrid[-1:1:96j, -1:1:128j]
    vignetted = (8000 / (1 + 0.4 * (x * x + y * y))).astype(np.uint16)
    flat = replace(still_life, mosaic=vignetted, black_level=0)
    write_dng(tmp_path / "flat.dng", flat)
    assert run_isp("calibrate", "--flat-field", tmp_path / "flat.dng", "-o", tmp_path / "lens").exit_code == 0
    before, after = (
        np.ptp(isp.Pipeline(wb=(1, 1, 1), exposure=0, tuning=tuning).run(flat).image[2:-2, 2:-2, 1])
        for tuning in (None, tmp_path / "lens")
    )
    assert after <= 2 < 20 < before
