import numpy as np
import pytest
from scipy.ndimage import correlate

from stages.core.layout import BAYER_ORDERS, Layout
from stages.core.stage_format import StageFormat
from stages.pixel.defects import Defects
from stages.pixel.demosaic.stage import Demosaic

CODES = np.random.default_rng(0).integers(0, 4096, (1, 15, 77), np.uint16)

# In sixteenths, from Figure 2 of Malvar, He and Cutler.
GREEN = np.array([[0, 0, -2, 0, 0], [0, 0, 4, 0, 0], [-2, 4, 8, 4, -2], [0, 0, 4, 0, 0], [0, 0, -2, 0, 0]])
BESIDE = np.array(
    [[0, 0, 1, 0, 0], [0, -2, 0, -2, 0], [-2, 8, 10, 8, -2], [0, -2, 0, -2, 0], [0, 0, 1, 0, 0]]
)
OPPOSITE = np.array(
    [[0, 0, -3, 0, 0], [0, 4, 0, 4, 0], [-3, 0, 12, 0, -3], [0, 4, 0, 4, 0], [0, 0, -3, 0, 0]]
)


def colors_of(pattern, shape):
    return np.tile(Layout(pattern).colors[0], shape)[: shape[0], : shape[1]]


def mosaicked(rgb, pattern):
    return np.take_along_axis(rgb, colors_of(pattern, rgb.shape[1:])[None], 0)


def filtered(values, taps):
    return correlate(values, np.atleast_2d(taps), mode="mirror")


def malvar(mosaic, colors):
    planes = []
    for color in range(3):
        in_row = (colors == color).any(axis=1, keepdims=True)
        cases = [colors == color, np.full(colors.shape, color == 1), colors != 1, in_row]
        results = [16 * mosaic, filtered(mosaic, GREEN), filtered(mosaic, OPPOSITE), filtered(mosaic, BESIDE)]
        planes.append(np.select(cases, results, filtered(mosaic, BESIDE.T)))
    return np.array(planes), 4


def bilinear(mosaic, colors):
    cross, square = [[0, 1, 0], [1, 4, 1], [0, 1, 0]], [[1, 2, 1], [2, 4, 2], [1, 2, 1]]
    return np.array([filtered(mosaic * (colors == c), cross if c == 1 else square) for c in range(3)]), 2


def directional(mosaic, colors):
    def along_rows(values, sign):
        difference = sign * filtered(values, [-1, 2, -2, 2, -1])
        rough = filtered(np.abs(filtered(difference, [1, 0, -1])), np.ones((5, 5), int))
        return filtered(difference, [1, 2, 1]), rough

    def lead(a, b):
        return np.sum([8 * a > 9 * b, 2 * a > 3 * b, a > 2 * b, a > 4 * b], axis=0)

    sign = np.where(colors == 1, -1, 1)
    (dh, h), (dv, v) = along_rows(mosaic, sign), (each.T for each in along_rows(mosaic.T, sign.T))
    share = 4 + lead(v, h) - lead(h, v)
    difference = share * dh + (8 - share) * dv
    green = 512 * mosaic + 4 * difference * (colors != 1)
    red, blue = (
        green - filtered(difference * (colors == c), [[1, 2, 1], [2, 4, 2], [1, 2, 1]]) for c in (0, 2)
    )
    return np.array([red, green, blue]), 9


@pytest.mark.parametrize("pattern", BAYER_ORDERS)
@pytest.mark.parametrize("formula", [malvar, bilinear, directional])
def test_both_arithmetics_match_the_formula(apply, pattern, formula):
    total, shift = formula(CODES[0].astype(np.int64), colors_of(pattern, CODES.shape[1:]))
    exact = (total + (1 << shift >> 1)) >> shift
    codes, saturated, _ = apply(Demosaic(formula.__name__), CODES, StageFormat(12), 12, pattern)
    assert (codes == exact.clip(0, 4095)).all()
    assert saturated == ((exact < 0) | (exact > 4095)).sum()
    floats, _, _ = apply(Demosaic(formula.__name__), (CODES / 4096).astype(np.float32), pattern=pattern)
    np.testing.assert_allclose(floats, np.clip(total / 2**shift / 4096, 0, 1), atol=1e-6)


@pytest.mark.parametrize("method", ["malvar", "bilinear", "directional"])
def test_a_flat_color_stays_flat_to_the_border(apply, method):
    rgb = np.broadcast_to(np.array([65535, 100, 30000], np.uint16)[:, None, None], (3, 9, 11))
    assert (apply(Demosaic(method), mosaicked(rgb, "GBRG"), StageFormat(16), pattern="GBRG")[0] == rgb).all()


def test_directional_adds_no_color_to_gray_stripes(apply):
    stripes = np.tile(CODES[0, 0], (3, 14, 1))
    assert (
        apply(Demosaic("directional"), mosaicked(stripes, "RGGB"), StageFormat(12), 12)[0] == stripes
    ).all()


@pytest.mark.parametrize("fixed", [False, True])
def test_defects_are_pulled_to_their_neighbors_and_lines_are_kept(apply, fixed):
    clean = np.full((1, 12, 40), 1000, np.uint16)
    clean[:, :, 20] = 3000
    clean[0, 8, 30] = 1100
    damaged = clean.copy()
    damaged[0, 0, 0], damaged[0, 5, 9] = 4095, 0
    if fixed:
        assert (apply(Defects(), damaged, StageFormat(12), 12)[0] == clean).all()
    else:
        assert (apply(Defects(), (damaged / 4096).astype(np.float32))[0] == clean / 4096).all()
