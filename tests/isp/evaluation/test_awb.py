import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import isp
from isp.datasets.frames import fingerprint, load_frame
from isp.datasets.labelled import LabelledSet
from isp.datasets.table import read_table, write_table
from isp.evaluation import protocol
from isp.simulation.labelled import write_labelled_set
from isp.simulation.sensitivities import Sensitivities
from stages.arrays import angle_degrees


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("set")
    write_labelled_set(folder, Sensitivities.load(), 18, size=(32, 24))
    return folder


@pytest.fixture(scope="module")
def knowing(folder):
    """A tuning that has seen one image of the set."""
    seen = [fingerprint(load_frame(LabelledSet.load(folder).images[4]))]
    return replace(isp.Tuning.generic(), fingerprints=np.array(seen, np.uint64), path=None)


@pytest.mark.parametrize("hardware", [None, "generic", "ipu3"])
def test_default_is_what_render_uses(folder, hardware):
    pipeline = isp.Pipeline(hardware=hardware, temperatures=())
    result = isp.evaluate_awb(folder, ["default"], hardware=hardware, jobs=1)
    for image, error in list(zip(result.images, result.errors["default"], strict=True))[:3]:
        assert angle_degrees(pipeline.run(load_frame(image)).illuminant, image.illuminant) == pytest.approx(
            error
        )


def test_the_command_gives_json_csv_and_a_plot(run_isp, folder, tmp_path):
    outputs = ("--csv", tmp_path / "out.csv", "--plot", tmp_path / "out.svg", "--json", "-j", 1)
    result = run_isp("evaluate", "awb", folder, "--method", "PCA+apap_lut", "--method", "fb_ideal", *outputs)
    report = json.loads(result.stdout)
    assert list(report["methods"]) == ["pca+apap_lut", "fb_ideal"]
    assert list(report["methods"]["fb_ideal"]) == ["mean", "median", "trimean", "best25", "worst25", "count"]
    assert report["cameras"]["Nikon D5100"]["reproduction"] == report["reproduction"]
    assert report["wilcoxon"]["fb_ideal"]["pca+apap_lut"] < 0.05
    assert report["seen"] == 0
    errors = [row.number("fb_ideal_recovery") for row in read_table(tmp_path / "out.csv", ["file"])]
    assert np.mean(errors) == pytest.approx(report["methods"]["fb_ideal"]["mean"])
    assert "fb_ideal" in (tmp_path / "out.svg").read_text(encoding="utf-8")


def test_outputs_never_replace_the_labels(run_isp, folder):
    result = run_isp("evaluate", "awb", folder, "--method", "pca", "--csv", folder / "index.csv", "-j", 1)
    assert (result.exit_code, "is also an input" in result.stderr) == (2, True)


def test_a_users_estimator_is_scored_beside_ours_on_any_executor(folder):
    estimators = {"mine": lambda rgb, valid: rgb[valid].mean(axis=0)}
    with ThreadPoolExecutor(2) as executor:
        result = isp.evaluate_awb(folder, ["mine", "gray_world"], estimators=estimators, executor=executor)
    assert result.errors["mine"] == pytest.approx(result.errors["gray_world"], abs=1e-3)
    assert " 1 mine       = =" in result.table(wilcoxon=True).replace("+", "=").replace("-", "=")


def test_a_mistyped_method_names_the_nearest(folder):
    with pytest.raises(isp.IspError, match="Did you mean 'gray_world'"):
        isp.evaluate_awb(folder, ["gray_wrold"])


def test_the_output_says_when_the_tuning_has_seen_the_images(folder, knowing):
    result = isp.evaluate_awb(folder, ["default"], tuning=knowing, jobs=1)
    assert "1 of these 18 images were in the data" in result.table()


def test_no_fold_sees_its_images_even_through_the_prior(folder, knowing, monkeypatch):
    fits = []

    def record(samples, recipe, methods):
        fits.append(({sample.image.fold for sample in samples}, recipe.prior))
        return {"default": knowing}

    monkeypatch.setattr(protocol, "fit_tunings", record)
    with ThreadPoolExecutor(1) as executor:
        for tuning in (knowing, None):
            isp.evaluate_awb(folder, ["pca"], cross_validate=True, tuning=tuning, executor=executor)
    folds = [{"2", "3"}, {"1", "3"}, {"1", "2"}]
    assert fits == [(kept, prior) for prior in (None, isp.Tuning.generic()) for kept in folds]


def write_estimates(path, count):
    truths = np.random.default_rng(0).uniform(0.4, 1, (count, 3))
    rows = np.column_stack([truths, truths * [1.3, 1, 0.8]]).tolist()
    write_table(path, ["r", "g", "b", "tinted_r", "tinted_g", "tinted_b"], rows)
    return path


def test_corrections_undo_a_bias_in_a_table_of_estimates(tmp_path):
    errors = isp.evaluate_awb(write_estimates(tmp_path / "table.csv", 12), jobs=1).errors
    assert list(errors) == ["tinted", "tinted+projective", "tinted+apap", "tinted+apap_lut"]
    assert errors.pop("tinted").min() > 5
    assert max(values.mean() for values in errors.values()) < 0.5


def test_a_short_table_is_reported_with_its_row(tmp_path):
    with pytest.warns(isp.IspWarning, match=r"row \d: too few samples"):
        isp.evaluate_awb(write_estimates(tmp_path / "table.csv", 4))
