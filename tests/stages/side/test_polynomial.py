import math

import numpy as np
import pytest

from stages.side.least_squares import Changes
from stages.side.polynomial import QUADRATIC, QUARTIC, evaluate, expand, identity


def test_the_quartic_has_every_product_of_one_to_four_channels_once():
    assert len({"".join(sorted(term)) for term in QUARTIC}) == len(QUARTIC) == math.comb(7, 3) - 1


def test_terms_are_the_products_that_they_spell():
    assert expand(np.array([[2.0], [3.0], [5.0]]), QUADRATIC)[:, 0].tolist() == [
        2,
        3,
        5,
        6,
        10,
        15,
        4,
        9,
        25,
        30,
        1,
    ]


@pytest.mark.parametrize("terms", [QUARTIC, QUADRATIC])
def test_the_fit_recovers_several_mappings_at_once(terms):
    random = np.random.default_rng(0)
    colors, truth = random.random((3, 1001)), random.normal(size=(2, 3, len(terms)))
    fitted = Changes(np.array([colors, *colors + evaluate(truth, colors)]), terms).fitted(
        random.random(1001), 1e-15
    )
    np.testing.assert_allclose(fitted, truth, atol=1e-4)


def test_a_colour_without_weight_has_no_say():
    colors = np.random.default_rng(0).random((3, 200))
    changes, weights = 0.1 * colors, np.ones(200)
    changes[:, 0], weights[0] = 99, 0
    (change,) = Changes(np.array([colors, colors + changes]), QUADRATIC).fitted(weights, 1e-12)
    np.testing.assert_allclose(change, 0.1 * identity(QUADRATIC), atol=1e-6)


def test_a_flat_scene_gives_a_tame_mapping():
    colors = np.full((3, 50), 0.5)
    (change,) = Changes(np.array([colors, colors + 0.1]), QUARTIC).fitted(np.ones(50), 1e-8)
    np.testing.assert_allclose(evaluate(change, colors), 0.1, atol=1e-6)
    assert np.abs(change).max() < 0.1


def test_the_fit_and_its_misses_follow_their_formulas():
    random = np.random.default_rng(0)
    colors, weights = random.random((3, 500)), random.random(500)
    renders = np.array([colors, *(colors**power + random.normal(0, 0.1, (3, 500)) for power in (0.5, 2, 3))])
    terms, shares = expand(colors, QUARTIC), weights / weights.sum()
    gram = (terms * shares) @ terms.T + 1e-4 * np.eye(len(QUARTIC))
    wanted = ((renders[1:] - colors) * shares) @ terms.T @ np.linalg.inv(gram)
    changes = Changes(renders, QUARTIC)
    np.testing.assert_allclose(changes.fitted(weights, 1e-4), wanted, atol=1e-9)
    np.testing.assert_allclose(changes.fitted(weights, 1e-4, 2), wanted[:2], atol=1e-9)
    errors = evaluate(identity() + wanted[:2], colors).clip(0, 1) - renders[1:3]
    np.testing.assert_allclose(changes.misses(wanted[:2]), np.linalg.norm(errors, axis=1).mean(axis=0))
