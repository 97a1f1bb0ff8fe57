import math
import os
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from fixedpoint.modes import Rounding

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


@pytest.fixture(scope="session")
def exact_rounding():
    """Each rounding mode, stated on exact fractions."""
    rules = {
        Rounding.TRUNCATE: math.floor,
        Rounding.HALF_UP: lambda value: math.floor(value + Fraction(1, 2)),
        Rounding.HALF_EVEN: round,
        Rounding.TOWARD_ZERO: math.trunc,
    }
    return lambda value, rounding: rules[rounding](value)


@pytest.fixture(scope="session")
def small_frame():
    """A simulated capture of the demo scene."""
    from isp.simulation.capture import simulate

    return simulate(size=(192, 128), light="4000K")
