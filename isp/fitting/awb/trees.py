"""Bagging CART trees (Breiman et al. 1984), grown straight into the tables that the firmware walks.

Cross-validation grows thousands of tiny trees, and scikit-learn takes longer to check each one's input.
"""

import numpy as np

from fixedpoint.jit import inline, kernel
from stages.arrays import Array, Codes, Floats
from stages.control.awb.trees import Forest

_LEAF_SAMPLES = 2
_FEATURE_SHARE = 0.3
# Features that differ by less than this are the same but for rounding.
_LEAST_GAP = 1e-7
_NOWHERE = -1


def fit_forest(
    features: Floats,
    labels: Array,
    costs: Floats,
    classes: int,
    trees: int,
    depth: int,
    random: np.random.Generator,
) -> tuple[Forest, Codes]:
    """The forest, and each sample's votes from only the trees that never saw it.

    ``costs`` say how much it matters to get each sample right.
    """
    (count, width), inner = features.shape, 2**depth - 1
    order = np.ascontiguousarray(features.T.argsort(axis=1, kind="stable"))
    values = np.take_along_axis(features.T, order, axis=1).astype(np.float64, order="C")
    labels, (totals, left) = labels.astype(np.int64), np.empty((2, classes))
    tested, thresholds = np.zeros((trees, inner), np.int64), np.zeros((trees, inner))
    answers, draws = np.zeros((trees, 2 * inner + 1), np.int64), np.zeros((trees, count), np.int64)
    for tree, drawn in enumerate(draws):
        drawn[:] = np.bincount(random.integers(count, size=count), minlength=count)
        shuffled = np.random.default_rng(random.integers(2**31)).random((inner, width)).argsort(axis=1)
        choices = shuffled[:, : max(int(_FEATURE_SHARE * width), 1)].copy()
        nodes, tables = np.where(drawn, 0, _NOWHERE), (tested[tree], thresholds[tree], answers[tree])
        _grow(order, values, labels, drawn, drawn * costs, nodes, choices, totals, left, *tables)
    forest = Forest(tested, thresholds, answers[:, inner:].copy())
    votes = [
        np.bincount(forest.answers(row)[drawn == 0], minlength=classes)
        for row, drawn in zip(features, draws.T, strict=True)
    ]
    return forest, np.array(votes)


@kernel
def _grow(
    order: Codes,
    values: Floats,
    labels: Codes,
    drawn: Codes,
    weights: Floats,
    nodes: Codes,
    choices: Codes,
    totals: Floats,
    left: Floats,
    tested: Codes,
    thresholds: Floats,
    answers: Codes,
) -> None:
    """Split each node by the best of its ``choices`` of feature. ``nodes`` says where each sample has got to.

    For each feature, ``order`` sorts the samples and ``values`` are sorted. A branch that ends early repeats
    its answer, so that every walk takes the same number of steps.
    """
    for node in range(len(answers)):
        count = 0
        for label in range(len(totals)):
            totals[label] = 0
        for sample in range(len(nodes)):
            totals[labels[sample]] += weights[sample] * (nodes[sample] == node)
            count += drawn[sample] * (nodes[sample] == node)
        kinds, answers[node] = 0, answers[max(node - 1, 0) // 2]
        for label in range(len(totals)):
            kinds += totals[label] > 0
            answers[node] = label if totals[label] > totals[answers[node]] else answers[node]
        if node >= len(tested) or kinds < 2:
            continue

        best = 0.0
        for feature in choices[node]:
            for label in range(len(left)):
                left[label] = 0
            passed, last = 0, 0.0
            for rank in range(len(nodes)):
                sample, value = order[feature, rank], values[feature, rank]
                if nodes[sample] != node:
                    continue
                if _LEAF_SAMPLES <= passed <= count - _LEAF_SAMPLES and value > last + _LEAST_GAP:
                    purity = _purity(left, totals)
                    if purity > best:
                        best, tested[node], thresholds[node] = purity, feature, (last + value) / 2
                left[labels[sample]] += weights[sample]
                passed, last = passed + drawn[sample], value
        for rank in range(len(nodes) if best else 0):
            sample = order[tested[node], rank]
            if nodes[sample] == node:
                nodes[sample] = 2 * node + 1 + (values[tested[node], rank] > thresholds[node])


@inline
def _purity(left: Floats, totals: Floats) -> float:
    """The node's weight, less the weighted Gini impurity of its two sides."""
    left_sum = right_sum = left_squares = right_squares = 0.0
    for label in range(len(left)):
        right = totals[label] - left[label]
        left_sum, left_squares = left_sum + left[label], left_squares + left[label] * left[label]
        right_sum, right_squares = right_sum + right, right_squares + right * right
    return left_squares / left_sum + right_squares / right_sum
