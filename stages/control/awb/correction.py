"""Bias correction of an estimate: global projective, exact APAP and APAP-LUT (Afifi et al. 2019)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.formats import QFormat
from stages.arrays import Array, Floats, unit
from stages.control.awb.arithmetic import FLOAT, Arithmetic
from stages.control.awb.formats import AwbFormats
from stages.control.awb.projective import apap_weights, fit_projective
from stages.control.awb.space import as_light

_CORNER_ROWS, _CORNER_COLUMNS = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])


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
        last = (len(self.matrices) - 1) * numbers.one - numbers.least
        position = np.minimum(np.maximum(numbers.multiply(light[:2] - self.origin, self.density), 0), last)
        (row, column), (down, across) = numbers.split(position)
        corners = self.matrices[row + _CORNER_ROWS, column + _CORNER_COLUMNS]
        # A matrix's scale is arbitrary, so each corner's answer is normalised before the blend.
        answers = as_light(numbers.rescale(corners @ light), numbers)
        up, back = numbers.one - down, numbers.one - across
        shares = numbers.rescale(np.array([up * back, up * across, down * back, down * across]))
        return np.asarray(numbers.rescale(shares @ answers))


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
        matrices = arithmetic.stored(self.matrices, format)
        return Lut(matrices, arithmetic.number(self.span[0]), arithmetic.number(density), arithmetic)

    def exact(self, light: Floats) -> Floats:
        """Equation 4, solved afresh for this estimate."""
        estimates, truths = unit(self.pairs[:, 0]), unit(self.pairs[:, 1])
        weights = apap_weights(light[None], estimates, *self.weighting)
        return as_light(fit_projective(estimates, truths, weights)[0] @ light, FLOAT)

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
