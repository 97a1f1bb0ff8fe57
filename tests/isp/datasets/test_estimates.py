import numpy as np
import pytest

from isp.base.errors import IspError, IspWarning
from isp.datasets.estimates import EstimateTable

VALUES = np.random.default_rng(0).uniform(0.3, 0.9, (6, 6))
HEADER = "file,camera,r,g,b,mine_r,mine_g,mine_b"


def row(name, values, camera="one"):
    return ",".join([name, camera, *(f"{value:.5f}" for value in values)])


@pytest.fixture
def load(tmp_path):
    def load(*more, header=HEADER, encoding="utf-8"):
        lines = [header, *(row(f"{n}.png", values) for n, values in enumerate(VALUES)), *more]
        (tmp_path / "table.csv").write_text("\n".join(lines), encoding)
        assert EstimateTable.is_in(tmp_path / "table.csv")
        return EstimateTable.load(tmp_path / "table.csv")

    return load


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (row("Median:", np.median(VALUES, axis=0)), "sums up"),
        (row("Mittelwert", VALUES.mean(axis=0)), "sums up"),
        (row("", VALUES.sum(axis=0)), "sums up"),
        (row("1.PNG", VALUES[0]), "listed twice, here and in row 3"),
    ],
)
def test_a_row_that_is_no_further_image_is_refused(load, last, message):
    with pytest.raises(IspError, match=f"row 8: .*{message}"):
        load(last)


def test_two_cameras_may_share_a_file_name(load):
    assert len(load(row("1.png", VALUES[0], "two")).images) == 7


def test_a_spreadsheet_from_windows_is_read(load):
    header = "File,Camera,Red,Green,Blue,Mine Red,Mine Green,Mine Blue"
    with pytest.warns(IspWarning, match="Windows-1252"):
        table = load(row("7.png", [1, 1, 1, 3, 12, 4], "Fuß"), header=header, encoding="cp1252")
    assert table.images[-1].camera == "Fuß"
    assert table.estimates["mine"][-1] * 13 == pytest.approx([3, 12, 4])


def test_a_stray_column_is_named(load):
    with pytest.warns(IspWarning, match="not used: 'other_g'"):
        load(row("7.png", [1] * 7), header=f"{HEADER},other_g")
