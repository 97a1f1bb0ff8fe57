import tracemalloc

import numpy as np
import pytest

from stages.color import srgb
from stages.side.apply import apply_mapping
from stages.side.polynomial import LINEAR, QUADRATIC, QUARTIC, evaluate, identity
from tools.benchmark.mapping import contenders


def noise(dtype, shape=(37, 531, 3)):
    return np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("terms", [QUARTIC, QUADRATIC, LINEAR])
def test_the_kernel_follows_the_formula_and_saturates(dtype, terms):
    image, top = noise(dtype), np.iinfo(dtype).max
    matrix = identity(terms) + np.random.default_rng(1).normal(0, 0.3, (3, len(terms)))
    expected = np.clip(evaluate(matrix, image.reshape(-1, 3).T / top), 0, 1).T * top
    result = apply_mapping(image, matrix)
    assert result.dtype == dtype
    assert np.abs(result.reshape(-1, 3) - expected).max() < 0.55


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.uint8, 0.55), (np.uint16, 1.0)])
def test_a_linear_mapping_acts_on_light(dtype, tolerance):
    image, top = noise(dtype), np.iinfo(dtype).max
    matrix = np.array([[1.2, -0.3, 0.1], [0.1, 0.8, 0.0], [0.0, -0.2, 1.4]])
    expected = srgb.encode(srgb.decode(image / top) @ matrix.T) * top
    assert np.abs(apply_mapping(image, matrix, linear=True) - expected).max() < tolerance


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("linear", [False, True])
def test_the_identity_keeps_every_code(dtype, linear):
    image = np.arange(np.iinfo(dtype).max + 1, dtype=dtype).reshape(-1, 16, 1).repeat(3, axis=2)
    np.testing.assert_array_equal(apply_mapping(image, identity(), linear=linear), image)


def test_views_and_read_only_arrays_are_taken():
    view = noise(np.uint8, (40, 50, 4)).swapaxes(0, 1)[::-1, :, :3]
    view.flags.writeable = False
    np.testing.assert_array_equal(apply_mapping(view, identity()), view)


def test_a_mapping_that_is_no_number_cannot_index_out_of_bounds():
    assert not apply_mapping(noise(np.uint8), identity() * np.nan).any()


def test_no_temporary_comes_near_the_size_of_the_image():
    image = noise(np.uint8, (1500, 2000, 3))
    apply_mapping(image[:1], identity())
    tracemalloc.start()
    apply_mapping(image, identity(), threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * image.nbytes


def test_the_benchmark_compares_like_with_like():
    ours, plain = (run() for run in contenders(noise(np.uint8)).values())
    assert np.abs(ours.astype(int) - plain).max() <= 1


def test_floats_are_refused():
    with pytest.raises(ValueError, match="uint8 or uint16"):
        apply_mapping(np.zeros((2, 2, 3)), identity())
