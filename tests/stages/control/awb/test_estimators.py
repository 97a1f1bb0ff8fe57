"""Each estimator against a plain statement of its formula, in floats and in integers."""

import numpy as np
import pytest
from scipy import ndimage

from stages.arrays import angle_degrees
from stages.control.awb.arithmetic import FLOAT, INTEGER
from stages.control.awb.estimators import BUILT_IN, Function, Minkowski
from stages.control.awb.image import Image
from stages.control.statistics import Statistics

CODES = (np.random.default_rng(0).random((3, 256, 384)) ** 3 * [[[30000]], [[60000]], [[20000]]]).astype(
    np.int32
)
RGB = CODES / 65535
both_arithmetics = pytest.mark.parametrize("numbers", [FLOAT, INTEGER], ids=["float", "integer"])


def image_of(codes, numbers, valid=None):
    valid = np.ones(codes.shape[1:], bool) if valid is None else valid
    statistics = Statistics(codes * valid, valid, 16)
    return Image.whole(statistics if numbers is INTEGER else Statistics(statistics.real(), valid), numbers)


def norm(values, p):
    return (values**p).sum(axis=(1, 2)) ** (1 / p)


def derivative(order, sigma):
    def smooth(planes):
        return ndimage.gaussian_filter(planes, (0, sigma, sigma), mode="constant", truncate=3)

    f = smooth(RGB) / smooth(np.ones_like(RGB))
    fy, fx = np.gradient(f, axis=(1, 2))
    if order == 1:
        return np.hypot(fx, fy)[:, 1:-1, 1:-1]
    fxx, fyy = np.diff(f, 2, axis=2)[:, 1:-1], np.diff(f, 2, axis=1)[:, :, 1:-1]
    return np.sqrt(fxx**2 + 4 * np.gradient(fx, axis=1)[:, 1:-1, 1:-1] ** 2 + fyy**2)


def principal_component():
    pixels = RGB.reshape(3, -1)
    order, count = np.argsort(pixels.mean(axis=1) @ pixels), int(0.035 * pixels.shape[1])
    return np.abs(np.linalg.svd(pixels[:, [*order[:count], *order[-count:]]], full_matrices=False)[0][:, 0])


FORMULAS = {
    "gray_world": lambda: norm(RGB, 1),
    "shades_of_gray": lambda: norm(RGB, 4),
    "white_patch": lambda: RGB.max(axis=(1, 2)),
    "gray_edge_1": lambda: norm(derivative(1, 2), 6),
    "gray_edge_2": lambda: norm(derivative(2, 2), 6),
    "pca": principal_component,
}


@both_arithmetics
@pytest.mark.parametrize("name", FORMULAS)
def test_an_estimator_follows_its_formula(name, numbers):
    assert angle_degrees(BUILT_IN[name](image_of(CODES, numbers)), FORMULAS[name]()) < 0.05


@both_arithmetics
@pytest.mark.parametrize("name", BUILT_IN)
def test_a_gray_scene_gives_its_light_whatever_lies_under_the_mask(name, numbers):
    codes = (CODES[1, :64, :96] * np.array([0.5, 1, 0.7])[:, None, None]).astype(np.int32)
    valid = np.ones((64, 96), bool)
    codes[0, 10:30, 10:30], valid[10:30, 10:30] = 65535, False
    assert angle_degrees(BUILT_IN[name](image_of(codes, numbers, valid)), [0.5, 1, 0.7]) < 0.02


@both_arithmetics
def test_a_flat_field_has_no_edges(numbers):
    assert not Minkowski(1, 6, 2)(image_of(np.full((3, 40, 40), 9000, np.int32), numbers)).any()


@pytest.mark.parametrize("answer", [(1, 2), "red", (1, np.nan, 1), (1, -1, 1)])
def test_a_users_estimator_must_return_a_light(answer):
    with pytest.raises(ValueError, match="the estimator mine"):
        Function("mine", lambda rgb: answer)(image_of(CODES[:, :4, :4], FLOAT))


def test_integer_logarithms_and_powers_are_good_to_a_code():
    values = np.random.default_rng(0).integers(1, 1 << 40, 2000) >> np.arange(2000) % 40 | 1
    assert np.abs(INTEGER.log2(values) - 65536 * np.log2(values / 65536)).max() < 1
    exponents = np.arange(-20 << 16, 1, 997)
    assert np.abs(INTEGER.exp2(exponents) - 65536 * np.exp2(exponents / 65536)).max() < 1
