"""Bagging CART trees, and flattening them into the tables that the firmware walks."""

from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.tree import DecisionTreeClassifier

from stages.arrays import Array, Codes, Floats
from stages.control.awb.trees import Forest

_LEAF_SAMPLES = 2


@config_context(skip_parameter_validation=True, assume_finite=True)  # type: ignore[untyped-decorator]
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
    values = features.astype(np.float32)
    inner = 2**depth - 1
    forest = Forest(
        np.zeros((trees, inner), np.int64), np.zeros((trees, inner)), np.zeros((trees, inner + 1), np.int64)
    )
    votes = np.zeros((len(labels), classes), np.int64)
    for index in range(trees):
        drawn = random.integers(len(labels), size=len(labels))
        cart = DecisionTreeClassifier(
            max_depth=depth,
            min_samples_leaf=_LEAF_SAMPLES,
            max_features=0.3,
            random_state=int(random.integers(2**31)),
        ).fit(values[drawn], labels[drawn], costs[drawn], check_input=False)
        _flatten(cart, forest, index)
        unseen = np.flatnonzero(np.bincount(drawn, minlength=len(labels)) == 0)
        votes[unseen, cart.classes_[cart.tree_.predict(values[unseen]).argmax(axis=1)]] += 1
    return forest, votes


def _flatten(cart: Any, forest: Forest, index: int) -> None:
    """A branch that ends early repeats its leaf, so that every walk takes the same number of steps."""
    tree, inner = cart.tree_, forest.features.shape[1]
    sources = [0]
    for node in range(inner):
        source = sources[node]
        if tree.children_left[source] < 0:
            sources += [source, source]
        else:
            forest.features[index, node] = tree.feature[source]
            forest.thresholds[index, node] = tree.threshold[source]
            sources += [tree.children_left[source], tree.children_right[source]]
    forest.leaves[index] = cart.classes_[tree.value[sources[inner:], 0].argmax(axis=1)]
