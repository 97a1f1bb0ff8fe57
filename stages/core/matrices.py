"""Applying a 3×3 matrix and an offset. Three stages are built on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import assume_distinct_arrays
from fixedpoint.vectors import LANES, count_true, load, store
from fixedpoint.weighted_sums import weighted_sum
from stages.arrays import Array, Floats
from stages.core.arithmetic import ACCUMULATOR, Rule, ShiftRule, finish, wide
from stages.core.setup import RegisterError, Setup
from stages.core.stage import Step
from stages.core.stage_format import FormatError

_LARGEST = 1000
_SHORT = 1 << 15
_DIAGONAL = np.eye(3, dtype=bool)


@dataclass(frozen=True, eq=False, kw_only=True)
class MatrixStep(Step):
    """A step before it may call `transformed` itself, while the colours are still in registers."""

    matrices: Array
    offsets: Array
    rule: Rule


@inline
def transformed(colors: Any, matrix: Array, offsets: Array, rule: Rule, count: int) -> tuple[Any, int]:
    """Vectors of red, green and blue through the matrix, and how many of ``count`` of each were limited."""
    widened = wide(colors[0], rule), wide(colors[1], rule), wide(colors[2], rule)
    red, clipped_red = finish(weighted_sum(matrix[0], widened) + offsets[0], rule)
    green, clipped_green = finish(weighted_sum(matrix[1], widened) + offsets[1], rule)
    blue, clipped_blue = finish(weighted_sum(matrix[2], widened) + offsets[2], rule)
    limited = count_true(clipped_red, count) + count_true(clipped_green, count)
    return (red, green, blue), limited + count_true(clipped_blue, count)


@inline
def _transform_vector(
    source: Array, matrix: Array, offsets: Array, rule: Rule, out: Array, y: int, x: int, count: int
) -> int:
    colors = load(source[0, y], x, count), load(source[1, y], x, count), load(source[2, y], x, count)
    (red, green, blue), limited = transformed(colors, matrix, offsets, rule, count)
    store(out[0, y], x, count, red)
    store(out[1, y], x, count, green)
    store(out[2, y], x, count, blue)
    return limited


@kernel
def _transform(
    source: Array, matrices: Array, offsets: Array, rule: Rule, out: Array, saturations: Array
) -> None:
    assume_distinct_arrays()
    rest = out.shape[2] % LANES
    whole = out.shape[2] - rest
    for y in range(out.shape[1]):
        matrix, limited = matrices[y % len(matrices)], 0
        for x in range(0, whole, LANES):
            limited += _transform_vector(source, matrix, offsets, rule, out, y, x, LANES)
        if rest:
            limited += _transform_vector(source, matrix, offsets, rule, out, y, whole, rest)
        saturations[y] = limited


def matrix_step(setup: Setup, matrix: Floats, offset: Sequence[float] = (0.0, 0.0, 0.0)) -> Step:
    """Write the registers ``coefficient`` and ``offset``, and apply them. Stacked matrices get a row each."""
    rule = setup.product_rule(terms=3, addend=1)
    if setup.format is None:
        coefficients = setup.register("coefficient", matrix, within=(-_LARGEST, _LARGEST))
    else:
        format = setup.format.coefficient
        if not format.signed:
            raise FormatError(f"a colour matrix has negative entries, which {format} cannot hold.")
        if (given := setup.adopt("coefficient")) is not None:
            if given.shape not in ((3, 3), (9,)) or np.abs(given).max() > _LARGEST:
                raise RegisterError(f"coefficient holds 3×3 values, each within ±{_LARGEST}.")
            matrix = given.reshape(3, 3)
        codes, sums = np.floor(matrix * format.one + 0.5), np.floor(matrix.sum(axis=-1) * format.one + 0.5)
        # The diagonal absorbs each row's rounding, or greys would pick up a tint.
        held = format.fit(codes)
        residue = format.fit(sums) - held.sum(axis=-1)
        wanted = np.where((held == codes) | _DIAGONAL, held + _DIAGONAL * residue[..., None], codes)
        coefficients = setup.codes("coefficient", wanted, format, format.one)
    accumulator = ACCUMULATOR[type(rule)]
    offsets = (setup.level("offset", offset, signed=True) * setup.one()).astype(accumulator)
    is_short = isinstance(rule, ShiftRule) and max(setup.input.ceiling, np.abs(coefficients).max()) < _SHORT
    matrices = np.ascontiguousarray(coefficients, np.int16 if is_short else accumulator).reshape(-1, 3, 3)
    return MatrixStep(
        lambda strip: _transform(strip.source, matrices, offsets, rule, strip.out, strip.saturations),
        matrices=matrices,
        offsets=offsets,
        rule=rule,
    )
