import numpy as np
import pytest

from isp.evaluation.summary import reproduction_error, summarize, wilcoxon_table


def test_the_five_statistics():
    assert summarize([9, 1, 2, 3, 4, 5, 6, 18]) == pytest.approx(
        {"mean": 6, "median": 4.5, "trimean": 4.625, "best25": 1.5, "worst25": 13.5, "count": 8}
    )
    assert set(summarize([1]).values()) == {1}


def test_reproduction_error_is_the_angle_of_the_balanced_white():
    error = reproduction_error(np.array([1.0, 2, 3]), np.array([2.0, 2, 3]))
    assert error == pytest.approx(np.degrees(np.arccos(4 / np.sqrt(18))))


def test_wilcoxon_is_one_sided_and_calm_about_ties():
    low = np.arange(1.0, 7)
    p_values = wilcoxon_table({"low": low, "same": low, "high": 2 * low})
    assert p_values["low"] == pytest.approx({"same": 1, "high": 1 / 64})
    assert p_values["high"]["low"] == 1
