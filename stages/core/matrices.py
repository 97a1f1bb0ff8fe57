"""Applying a 3×3 matrix and an offset. Three stages are built on it."""

from collections.abc import Sequence

import numpy as np

from fixedpoint.jit import kernel
from stages.arrays import Array, Floats
from stages.core.arithmetic import ACCUMULATOR, Rule, finish, wide
from stages.core.setup import RegisterError, Setup
from stages.core.stage import Step
from stages.core.stage_format import FormatError

_LARGEST = 1000
_DIAGONAL = np.eye(3, dtype=bool)


@kernel
def _transform(source: Array, matrices: Array, rule: Rule, out: Array, saturations: Array) -> None:
    for y in range(out.shape[1]):
        matrix = matrices[y % len(matrices)]
        rr, rg, rb, red_offset = matrix[0, 0], matrix[0, 1], matrix[0, 2], matrix[0, 3]
        gr, gg, gb, green_offset = matrix[1, 0], matrix[1, 1], matrix[1, 2], matrix[1, 3]
        br, bg, bb, blue_offset = matrix[2, 0], matrix[2, 1], matrix[2, 2], matrix[2, 3]
        red, green, blue = source[0, y], source[1, y], source[2, y]
        new_red, new_green, new_blue = out[0, y], out[1, y], out[2, y]
        count = np.int32(0)
        for x in range(out.shape[2]):
            r, g, b = wide(red[x], rule), wide(green[x], rule), wide(blue[x], rule)
            new_red[x], clipped_red = finish(rr * r + rg * g + rb * b + red_offset, rule)
            new_green[x], clipped_green = finish(gr * r + gg * g + gb * b + green_offset, rule)
            new_blue[x], clipped_blue = finish(br * r + bg * g + bb * b + blue_offset, rule)
            count = np.int32(count + clipped_red + clipped_green + clipped_blue)
        saturations[y] = count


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
