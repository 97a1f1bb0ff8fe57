from contextlib import suppress
from functools import cache
from importlib import import_module

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isp import IspError

pytestmark = pytest.mark.filterwarnings("error", "ignore::isp.IspWarning")
TARGETS = ["dng", "mosaic", "sensor", "sensitivities"]


@cache
def target(name):
    module = import_module(f"tools.fuzz.{name}")
    return module.parse, module.seeds()


@pytest.mark.parametrize("name", [*TARGETS, "dump"])
def test_the_seeds_are_good_files(name):
    parse, seeds = target(name)
    for seed in seeds:
        parse(seed)


@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=150)
@given(random=st.randoms(use_true_random=True))
def test_only_our_error_comes_out(name, random):
    parse, seeds = target(name)
    data = bytearray(random.choice(seeds))
    for _ in range(random.randint(1, 4)):
        data[random.randrange(len(data))] = random.choice([0, 1, 255, *b"09-", random.randrange(256)])
    with suppress(IspError):
        parse(bytes(data))
