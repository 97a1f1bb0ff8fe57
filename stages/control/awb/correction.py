"""Bias correction of an estimate: global projective, exact APAP and APAP-LUT (Afifi et al. 2019)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.formats import QFormat
from fixedpoint.jit import inline, kernel
from stages.arrays import Array, Floats, unit
from stages.control.awb.arithmetic import FLOAT, Arithmetic, rescaled, whole_part
from stages.control.awb.formats import AwbFormats
from stages.control.awb.projective import apap_weights, fit_projective
from stages.control.awb.space import as_light, light_from


@dataclass(frozen=True, eq=False)
class Lut:
    """A grid of matrices over the chromaticity ``(r, g)``, in the numbers of one arithmetic."""

    matrices: Array
    """nodes along r × nodes along g × 3 × 3."""
    origin: Array
    """The ``(r, g)`` of the first node."""
    density: Array
    """Nodes in one unit of r, and of g."""
    arithmetic: Arithmetic

    def lookup(self, light: Array) -> Array:
        """The corrected light. Both are R, G, B that sum to one. Beyond the grid its rim's matrices hold."""
        numbers = self.arithmetic
        corrected = np.zeros(3, numbers.dtype)
        grid = self.matrices, self.origin, self.density
        _look_up(*grid, np.ascontiguousarray(light, numbers.dtype), numbers.one, numbers.least, corrected)
        return corrected


@kernel
def _look_up(
    matrices: Array, origin: Array, density: Array, light: Array, one: float, least: float, products: Array
) -> None:
    last = (len(matrices) - 1) * one - least
    down = min(max(rescaled((light[0] - origin[0]) * density[0]), 0), last)
    across = min(max(rescaled((light[1] - origin[1]) * density[1]), 0), last)
    for row in range(whole_part(down), whole_part(down) + 2):
        for column in range(whole_part(across), whole_part(across) + 2):
            share = rescaled((one - abs(down - row * one)) * (one - abs(across - column * one)))
            matrix = matrices[row, column]
            # A matrix's scale is arbitrary, so each corner's answer is normalised before the blend.
            answer = light_from(_row(matrix, 0, light), _row(matrix, 1, light), _row(matrix, 2, light), least)
            for color in range(3):
                products[color] += share * answer[color]
    for color in range(3):
        products[color] = rescaled(products[color])


@inline
def _row(matrix: Array, row: int, light: Array) -> Any:
    return rescaled(matrix[row, 0] * light[0] + matrix[row, 1] * light[1] + matrix[row, 2] * light[2])


@dataclass(frozen=True, eq=False)
class Correction:
    """All three corrections of one estimator."""

    projective: Floats
    """3×3."""
    matrices: Floats
    """L×L×3×3: the APAP matrix at each node."""
    span: Floats
    """2×2: the ``(r, g)`` of the first node and of the last."""
    pairs: Floats
    """N×2×3: the unit estimates and truths, which exact APAP needs."""
    weighting: Floats
    """σ and γ."""

    def lut(self, arithmetic: Arithmetic, format: QFormat) -> Lut:
        density = (len(self.matrices) - 1) / (self.span[1] - self.span[0])
        matrices = np.array(arithmetic.stored(self.matrices, format), order="C")
        return Lut(matrices, arithmetic.number(self.span[0].copy()), arithmetic.number(density), arithmetic)

    def exact(self, light: Floats) -> Floats:
        """Equation 4, solved afresh for this estimate."""
        estimates, truths = self._unit_pairs
        weights = apap_weights(light[None], estimates, *self.weighting)
        return as_light(fit_projective(estimates, truths, weights)[0] @ light, FLOAT)

    @cached_property
    def _unit_pairs(self) -> Floats:
        return unit(self.pairs).swapaxes(0, 1)

    def corrector(self, kind: str, arithmetic: Arithmetic, format: QFormat) -> Callable[[Array], Array]:
        """The function that applies ``projective``, ``apap`` or ``apap_lut`` to a light."""
        if kind == "apap_lut":
            return self.lut(arithmetic, format).lookup
        if kind == "projective":
            matrix = arithmetic.stored(self.projective, format)
            return lambda light: as_light(arithmetic.rescale(matrix @ light), arithmetic)
        if kind != "apap":
            raise ValueError(f"there is no correction {kind!r}. Use projective, apap or apap_lut.")
        if arithmetic is not FLOAT:
            raise ValueError("exact APAP solves least squares, so it has no integer form. Use apap_lut.")
        return self.exact

    def apply(self, kind: str, rgb: ArrayLike) -> Floats:
        """The unit corrected estimate, in floats."""
        light = FLOAT.proportions(np.asarray(rgb, np.float64))
        return unit(self.corrector(kind, FLOAT, AwbFormats.lut)(light))
