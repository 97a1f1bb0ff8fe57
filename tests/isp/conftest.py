from dataclasses import replace

import pytest
from click.testing import CliRunner

from isp.cli.main import cli
from isp.raw.dng_writer import write_dng


@pytest.fixture(scope="session")
def run_isp():
    """Run the command in this process; the result has exit_code, stdout and stderr."""
    return lambda *args: CliRunner().invoke(cli, [str(arg) for arg in args], catch_exceptions=False)


@pytest.fixture(scope="session")
def still_life():
    from isp.simulation.capture import simulate

    return simulate((192, 128), light="4500K")


@pytest.fixture
def still_life_dng(still_life, tmp_path):
    write_dng(tmp_path / "scene.dng", still_life)
    return tmp_path / "scene.dng"


@pytest.fixture
def card(still_life, tmp_path):
    """A folder of eight small DNG files, each of its own width."""
    for index in range(8):
        frame = replace(still_life, mosaic=still_life.mosaic[:, : 192 - 8 * index])
        write_dng(tmp_path / "card" / f"shot{index}.dng", frame)
    return tmp_path / "card"
