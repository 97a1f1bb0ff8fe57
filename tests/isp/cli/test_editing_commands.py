import json
import subprocess
import sys

import numpy as np
import pytest

import isp
from isp.simulation.labelled import write_labelled_set
from isp.simulation.sensitivities import Sensitivities


@pytest.fixture
def photo(still_life, tmp_path):
    isp.Pipeline(wb=5500).run(still_life).save(tmp_path / "in" / "photo.jpg")
    return tmp_path / "in" / "photo.jpg"


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labelled") / "set"
    write_labelled_set(folder, Sensitivities.load(None), 6)
    return folder


def test_retune_reports_the_new_white(run_isp, photo, tmp_path):
    result = run_isp(
        "retune", photo, "--wb", "3200K", "--tint", "0.004", "-o", tmp_path / "out.png", "--json"
    )
    assert json.loads(result.stdout).items() >= {"temperature": 3200, "tint": 0.004, "width": 192}.items()
    np.testing.assert_array_equal(
        isp.read_picture(tmp_path / "out.png").image, isp.retune(photo, 3200, 0.004).image
    )


def test_a_picture_without_mappings_is_pointed_to_fix(run_isp, photo, tmp_path):
    isp.fix(photo).save(tmp_path / "plain.jpg")
    result = run_isp("retune", tmp_path / "plain.jpg", "--wb", "3200K", "-o", tmp_path / "out.jpg")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert "isp fix" in result.stderr
    assert not (tmp_path / "out.jpg").exists()


def test_a_mask_is_never_overwritten(run_isp, photo, tmp_path):
    isp.read_picture(photo).save(mask := tmp_path / "mask.png")
    result = run_isp("retune", photo, "--mask", mask, "--second-wb", "shade", "-o", mask)
    assert (result.exit_code, "also an input" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("command", "written"),
    [
        (["retune", "--wb", "tungsten"], ["photo.jpg"]),
        (["fix"], ["deep.png", "photo.jpg"]),
        (["balance", "-t", "0.5,0.1"], ["deep.png", "photo.jpg"]),
    ],
)
def test_a_bad_file_in_a_folder_costs_only_itself(run_isp, photo, tmp_path, command, written):
    photo.with_name("cut.jpg").write_bytes(photo.read_bytes()[:7000])
    isp.Picture(isp.read_picture(photo).image * np.uint16(257)).save(photo.with_name("deep.png"))
    result = run_isp(*command, photo.parent, "-o", tmp_path / "out", "-j", "1")
    assert (result.exit_code, "cut.jpg: the image is damaged" in result.stderr) == (1, True)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == written


def test_retune_imports_nothing_slow(photo, tmp_path):
    code = (
        "import sys, isp; isp.retune(sys.argv[1], 3200).save(sys.argv[2]);"
        "slow = {'colour', 'scipy.linalg', 'sklearn', 'matplotlib', 'rich', 'tifffile', 'rawpy'};"
        "print(*slow & set(sys.modules))"
    )
    ran = subprocess.run(
        [sys.executable, "-c", code, photo, tmp_path / "out.jpg"], capture_output=True, text=True, check=True
    )
    assert ran.stdout.split() == []


def test_evaluate_retune_beats_both_diagonals(run_isp, still_life_dng):
    methods = json.loads(run_isp("evaluate", "retune", still_life_dng, "--json", "-j", "1").stdout)["methods"]
    for metric in ("mse", "angular_error", "delta_e_2000", "delta_e_76"):
        assert methods["retune"][metric]["mean"] < min(
            methods[name][metric]["mean"] for name in ("diagonal", "diagonal_linearized")
        )
    assert (methods["retune"]["count"], methods["own_white"]["mse"]["mean"]) == (20, 0)
    assert methods["diagonal"] != methods["diagonal_linearized"]


def test_a_model_is_never_scored_on_its_own_scenes(run_isp, labelled, still_life_dng, tmp_path):
    alone, both = tmp_path / "alone.model", tmp_path / "both.model"
    assert (
        json.loads(run_isp("train", labelled, "-o", alone, "--pairs", "2", "--json", "-j", "1").stdout)[
            "pairs"
        ]
        == 12
    )
    refused = run_isp("evaluate", "fix", labelled, "--model", alone, "-j", "1")
    assert (refused.exit_code, "--cross-validate" in refused.stderr) == (2, True)

    run_isp("train", labelled, still_life_dng, "-o", both, "--pairs", "2", "-j", "1")
    scored = run_isp("evaluate", "fix", still_life_dng, "--model", both, "-j", "1")
    assert (scored.exit_code, "other sets" in scored.stderr, "already_correct" in scored.stdout) == (
        0,
        True,
        True,
    )

    folds = run_isp("evaluate", "fix", labelled, "--cross-validate", "--json", "-j", "1")
    assert json.loads(folds.stdout)["methods"]["fix"]["count"] == 30


def test_evaluate_balance_is_exact_on_each_methods_targets(run_isp, labelled):
    methods = json.loads(run_isp("evaluate", "balance", labelled, "--json").stdout)["methods"]
    for method, exact in [("bradford", {"white"}), ("multi_color_rgb", {"red", "green", "blue"})]:
        assert {patch for patch, error in methods[method]["angular_error"].items() if error < 1e-6} == exact
    assert "multi_color_wrg" in run_isp("evaluate", "balance", labelled).stdout
