import numpy as np
import pytest

from fixedpoint.jit import kernel
from fixedpoint.staircase import stairs_of
from fixedpoint.vectors import count_true, load, load_pairs, store, store_pairs
from stages.core.output import OutputTable, Packing


@kernel
def shuffle(row, count, copied, swapped):
    samples = load(row, 1, count)
    store(copied, 1, count, samples)
    even, odd = load_pairs(row, 1, count + 1)
    store_pairs(swapped, 1, count, odd, even)
    return count_true(samples != 3, count)


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
@pytest.mark.parametrize("run", [shuffle, getattr(shuffle, "py_func", shuffle)], ids=["compiled", "python"])
def test_vectors_touch_only_the_samples_that_they_are_told_to(run, dtype):
    row = np.concatenate([np.arange(20), np.arange(65516, 65536)]).astype(dtype)
    for count in range(1, 36):
        copied, swapped = np.full((2, 40), 77, dtype)
        single, double = min(count, 16), min(count, 32)
        assert run(row, count, copied, swapped) == single - (count > 2)
        assert copied.tolist() == [77, *row[1 : 1 + single], *[77] * (39 - single)]
        assert swapped.tolist() == [77, *row[1 + (np.arange(double) ^ 1)], *[77] * (39 - double)]


RAMP = np.linspace(0, 1, 65536)
TABLES = {
    "gamma": (255 * RAMP**0.45, True),
    "14 bits": (255 * RAMP[::4] ** 0.45, True),
    "short of white": (200 * RAMP, False),
    "leaps": (255 * np.linspace(0, 1, 40) ** 2, True),
    "steps at both ends": (np.r_[0, np.full(65534, 7), 255], True),
    "lifted black": (16 + 219 * RAMP, False),
    "falling": (255 * np.sin(1.5 * np.pi * RAMP) ** 2, False),
}


@pytest.mark.parametrize(("values", "has_stairs"), TABLES.values(), ids=TABLES)
def test_every_entry_of_a_table_reaches_the_picture(values, has_stairs):
    table = np.rint(values).astype(np.uint8)
    assert bool(stairs_of(table).size) == has_stairs
    entries = np.resize(np.arange(len(table), dtype=np.uint16), 65536 + 37)
    planes = np.random.default_rng(0).permuted(np.tile(entries, (3, 1, 1)), axis=2)
    picture = np.empty((1, len(entries), 3), np.uint8)
    Packing(16, OutputTable.of(table), picture)(planes, 0)
    assert (picture == np.moveaxis(table[planes], 0, -1)).all()
