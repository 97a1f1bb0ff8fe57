"""Sixteen lanes at once, for the few loops that every pixel passes.

A vector has a lane's arithmetic, and LLVM fits it to whatever registers the processor has. A compiler that
vectorises by itself counts clipped samples and parts even from odd ones at twice the cost.

Rows must be contiguous. No access goes beyond ``count`` samples, and spare lanes hold no meaning. Only a
constant count is fast, so a kernel does a row's whole vectors first, and then the rest. Called from Python,
a vector is a NumPy array.
"""

from typing import Any

import numpy as np

from fixedpoint.starting import teach

LANES = 16


def load(row: Any, x: int, count: int) -> Any:
    """The samples from ``x`` on."""
    return np.resize(row[np.arange(x, x + min(count, LANES))], LANES)


def store(row: Any, x: int, count: int, samples: Any) -> None:
    """Write from ``x`` on. The row's type must hold the samples."""
    row[np.arange(x, x + min(count, LANES))] = samples[:count]


def load_pairs(row: Any, x: int, count: int) -> tuple[Any, Any]:
    """The even and the odd ones of twice as many samples."""
    samples = np.resize(row[np.arange(x, x + min(count, 2 * LANES))], 2 * LANES)
    return samples[::2], samples[1::2]


def store_pairs(row: Any, x: int, count: int, even: Any, odd: Any) -> None:
    row[np.arange(x, x + min(count, 2 * LANES))] = np.column_stack([even, odd]).ravel()[:count]


def like(samples: Any, other: Any) -> Any:
    """``samples`` in the type of another vector."""
    return samples.astype(other.dtype)


def count_true(verdicts: Any, count: int) -> int:
    """How many of the first ``count`` lanes passed a comparison."""
    return int(np.count_nonzero(verdicts[:count]))


teach("fixedpoint.compiled.vectors")
