"""Bagged decision trees as flat tables, and their vote."""

from dataclasses import dataclass

import numpy as np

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
        trees, inner = np.arange(len(self.features)), self.features.shape[1]
        exceeded = values[self.features] > self.thresholds
        nodes = np.zeros(len(trees), np.int64)
        for _ in range(inner.bit_length()):
            nodes = 2 * nodes + 1 + exceeded[trees, nodes]
        return np.asarray(self.leaves[trees, nodes - inner])

    def votes(self, values: Array, classes: int) -> Codes:
        """How many trees choose each class."""
        return np.bincount(self.answers(values), minlength=classes)
