"""Applying a 3×3 matrix and an offset. Three stages are built on it."""

from collections.abc import Sequence

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import assume_distinct_arrays
from fixedpoint.vectors import LANES, count_true, load, store
from stages.arrays import Array, Floats
from stages.core.arithmetic import ACCUMULATOR, Rule, finish, wide
from stages.core.setup import RegisterError, Setup
from stages.core.stage import Step
from stages.core.stage_format import FormatError

_LARGEST = 1000
_DIAGONAL = np.eye(3, dtype=bool)


@inline
def _transform_vector(
    source: Array, matrix: Array, rule: Rule, out: Array, y: int, x: int, count: int
) -> int:
    red, green = wide(load(source[0, y], x, count), rule), wide(load(source[1, y], x, count), rule)
    blue, limited = wide(load(source[2, y], x, count), rule), 0
    for color in range(3):
        row = matrix[color]
        samples, clipped = finish(row[0] * red + row[1] * green + row[2] * blue + row[3], rule)
        store(out[color, y], x, count, samples)
        limited += count_true(clipped, count)
    return limited


@kernel
def _transform(source: Array, matrices: Array, rule: Rule, out: Array, saturations: Array) -> None:
    assume_distinct_arrays()
    rest = out.shape[2] % LANES
    whole = out.shape[2] - rest
    for y in range(out.shape[1]):
        matrix, limited = matrices[y % len(matrices)], 0
        for x in range(0, whole, LANES):
            limited += _transform_vector(source, matrix, rule, out, y, x, LANES)
        if rest:
            limited += _transform_vector(source, matrix, rule, out, y, whole, rest)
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
        codes, sums = (np.floor(each * format.one + 0.5) for each in (matrix, matrix.sum(axis=-1)))
        # The diagonal absorbs each row's rounding, or greys would pick up a tint.
        held = format.fit(codes)
        residue = format.fit(sums) - held.sum(axis=-1)
        wanted = np.where((held == codes) | _DIAGONAL, held + _DIAGONAL * residue[..., None], codes)
        coefficients = setup.codes("coefficient", wanted, format, format.one)
    offsets = setup.level("offset", offset, signed=True) * setup.one()
    affine = np.empty((coefficients.size // 9, 3, 4), ACCUMULATOR[type(rule)])
    affine[..., :3], affine[..., 3] = coefficients, offsets
    return Step(lambda strip: _transform(strip.source, affine, rule, strip.out, strip.saturations))
