"""Bagged decision trees as flat tables, and their vote."""

from dataclasses import dataclass

import numpy as np

from fixedpoint.jit import kernel
from stages.arrays import Array, Codes


@dataclass(frozen=True, eq=False)
class Forest:
    """Full binary trees of one depth. Node n leads to 2n + 1, or above its threshold to 2n + 2."""

    features: Array
    """trees × (2**depth - 1) indices."""
    thresholds: Array
    """Of the same shape."""
    leaves: Array
    """trees × 2**depth classes."""

    def answers(self, values: Array) -> Codes:
        """Each tree's class for one vector of features."""
        answers = np.empty(len(self.features), np.int64)
        features, thresholds, leaves = map(
            np.ascontiguousarray, (self.features, self.thresholds, self.leaves)
        )
        _walk(features, thresholds, leaves, np.ascontiguousarray(values), answers)
        return answers

    def votes(self, values: Array, classes: int) -> Codes:
        """How many trees choose each class."""
        return np.bincount(self.answers(values), minlength=classes)


@kernel
def _walk(features: Array, thresholds: Array, leaves: Array, values: Array, answers: Codes) -> None:
    trees, inner = features.shape
    for tree in range(trees):
        node = 0
        while node < inner:
            node = 2 * node + 1 + (values[features[tree, node]] > thresholds[tree, node])
        answers[tree] = leaves[tree, node - inner]
