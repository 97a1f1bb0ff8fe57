import json

import pytest

import isp
from isp.datasets.frames import load_frame
from isp.simulation.labelled import write_labelled_set
from isp.simulation.sensitivities import Sensitivities
from stages.color import chart
from stages.color.difference import delta_e_94, linear_to_lab


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("set")
    write_labelled_set(folder, Sensitivities.load(), 6, size=(32, 24))
    return folder


def test_default_uses_the_gains_and_matrix_of_a_render(folder):
    result = isp.evaluate_color(folder, ["default"], jobs=1)
    capture = isp.Pipeline().run(load_frame(result.images[0]))
    rendered = chart.exposed(result.images[0].patches * capture.gains) @ capture.ccm.T
    assert result.errors["default"][0] == pytest.approx(
        delta_e_94(chart.REFERENCE_LAB, linear_to_lab(rendered)).mean()
    )


def test_the_command_scores_the_papers_twenty_pipelines(run_isp, folder):
    pipelines = json.loads(run_isp("evaluate", "color", folder, "--json", "-j", 1).stdout)["pipelines"]
    assert len(pipelines) == 21
    assert pipelines["BS-SILL"]["count"] == 6
    assert (
        pipelines["FB-MILLWEB_ideal"]["mean"]
        < pipelines["BS-SILL"]["mean"]
        < pipelines["BS-SILL"]["mean_max"]
    )


def test_a_chip_changes_the_score_but_little(folder):
    real, fixed = (
        isp.evaluate_color(folder, ["FB-MILL"], hardware=hardware, jobs=1).errors["FB-MILL"].mean()
        for hardware in (None, "generic")
    )
    assert 0 < abs(real - fixed) < 0.2


def test_cross_validation_says_how_classes_were_split(folder):
    result = isp.evaluate_color(folder, ["CB-MILL"], cross_validate=True, jobs=1)
    assert "split by true colour temperature" in result.table()
    assert result.errors["CB-MILL"].mean() < 8


def test_a_set_without_charts_is_refused(tmp_path):
    write_labelled_set(tmp_path, Sensitivities.load(), 1, size=(8, 8))
    (tmp_path / "charts.csv").unlink()
    with pytest.raises(isp.IspError, match="has no charts"):
        isp.evaluate_color(tmp_path)
