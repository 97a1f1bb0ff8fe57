import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real captures and benchmark sets."""
    if not os.environ.get("ISP_DATA"):
        pytest.skip("needs the real data: set ISP_DATA to its folder")
    return Path(os.environ["ISP_DATA"])


@pytest.fixture(scope="session")
def samples():
    """Files as each released format version stored them."""
    return Path(__file__).parent / "samples"
