import re

import numpy as np
from click.testing import CliRunner
from PIL import Image

from isp.cli.main import cli


def test_the_demo_balances_retunes_and_says_what_to_open(tmp_path):
    result = CliRunner().invoke(cli, ["demo", str(tmp_path / "my demo")])
    assert result.exit_code == 0
    assert "warning" not in result.stderr
    files = sorted((tmp_path / "my demo").iterdir())
    assert [path.name for path in files] == [
        "3200K.jpg",
        "8000K.jpg",
        "auto.jpg",
        "capture.dng",
        "comparison.jpg",
        "cooler.jpg",
        "warmer.jpg",
    ]
    assert all(str(path) in result.stdout for path in files[:5])
    assert "cooler" not in result.stdout
    assert [path.read_bytes() for path in files[5:]] == [path.read_bytes() for path in files[:2]]
    assert float(re.search(r"([\d.]+) degrees", result.stdout)[1]) < 2.5
    cooler, auto, warmer = (np.mean(Image.open(files[index]), axis=(0, 1)) for index in (0, 2, 1))
    assert cooler[0] / cooler[2] < auto[0] / auto[2] < warmer[0] / warmer[2]
