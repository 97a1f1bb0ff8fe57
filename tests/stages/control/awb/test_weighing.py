import numpy as np
import pytest

from stages.control.awb import weighing
from stages.control.awb.arithmetic import FLOAT, INTEGER
from stages.control.awb.trees import Forest


def test_a_tree_goes_right_only_above_its_threshold():
    forest = Forest(np.array([[0, 1, 1]]), np.array([[5, 2, 7]]), np.array([[3, 1, 0, 2]]))
    assert [forest.answers(np.array(values))[0] for values in ([5, 2], [5, 3], [6, 7], [6, 8])] == [
        3,
        1,
        0,
        2,
    ]


@pytest.mark.parametrize("numbers", [FLOAT, INTEGER])
@pytest.mark.parametrize(
    ("vote", "rejection", "weights"),
    [
        ("weights", 0.5, [0.25, 0.75, 0]),
        ("squares", 0.5, [0.1, 0.9, 0]),
        ("choice", 0.75, [0, 1, 0]),
        ("choice", 0.8, [1 / 3] * 3),
    ],
)
def test_votes_become_weights_unless_they_are_ambiguous(numbers, vote, rejection, weights):
    found = weighing.feature_based(np.array([4, 12, 0]), vote, numbers.number(rejection), numbers)
    assert numbers.real(found) == pytest.approx(weights, abs=1e-4)


@pytest.mark.parametrize(
    ("tints", "assumed", "unplaced", "doubt"),
    [
        ([-1.5, 0.3], False, False, 0.125),
        ([-0.55, 0.3], False, False, 0.5),
        ([-0.55, 0.3], True, False, 1),
        ([-0.55, 0.3], True, True, 0.125),
        ([0.0, 0.3], True, True, 1),
        ([-5.0, -4.0], False, False, 1),
    ],
)
def test_doubt_grows_only_when_every_estimate_is_far_from_the_locus(tints, assumed, unplaced, doubt):
    trusted = weighing.trusted_tint(assumed, unplaced)
    assert weighing.doubt(np.outer(tints, [0.5, 0.5]), trusted, FLOAT) == pytest.approx(doubt)


@pytest.mark.parametrize(("tint", "doubt"), [(-2.5, 0), (-0.05, 0.5), (0.3, 1)])
def test_the_mean_of_ratios_raises_doubt_only_far_out(tint, doubt):
    assert weighing.ratio_doubt(np.full((1, 2), tint / 2), FLOAT) == pytest.approx(doubt)
