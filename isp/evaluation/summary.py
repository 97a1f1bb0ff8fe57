"""The statistics by which colour constancy papers summarise and compare errors."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Floats, angle_degrees

SIGNIFICANCE = 0.05


def reproduction_error(estimate: Floats, truth: Floats) -> Floats:
    """Degrees between neutral and a white surface balanced by the estimate."""
    return angle_degrees(truth / np.maximum(estimate, 1e-9), np.ones(3))


def summarize(errors: ArrayLike) -> dict[str, float]:
    """The usual five statistics and the count. ``best25`` and ``worst25`` are means of those quarters."""
    ordered = np.sort(np.ravel(errors))
    lower, median, upper = np.percentile(ordered, [25, 50, 75])
    quarter = max(1, len(ordered) // 4)
    return {
        "mean": float(ordered.mean()),
        "median": float(median),
        "trimean": float((lower + 2 * median + upper) / 4),
        "best25": float(ordered[:quarter].mean()),
        "worst25": float(ordered[-quarter:].mean()),
        "count": len(ordered),
    }


def wilcoxon_table(errors: Mapping[str, Floats]) -> dict[str, dict[str, float]]:
    """For each pair of methods, the one-sided signed-rank p-value that the first errs less."""
    from scipy.stats import wilcoxon

    def p_value(differences: Floats) -> float:
        differences = differences[np.abs(differences) > 1e-9]
        if not len(differences):
            return 1.0
        # SciPy's own choice enumerates permutations when a small sample has ties, which takes seconds.
        method = "exact" if len(differences) <= 25 else "approx"
        return float(wilcoxon(differences, alternative="less", method=method).pvalue)

    return {
        first: {second: p_value(errors[first] - errors[second]) for second in errors if second != first}
        for first in errors
    }
