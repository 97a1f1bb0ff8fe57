"""Estimators that need no training. Each gives R, G and B at any scale, or zeros where it has no evidence."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.jit import kernel
from fixedpoint.lanes import use_widest_vectors
from fixedpoint.sums import add
from stages.arrays import Array, Mask
from stages.control.awb.arithmetic import Arithmetic, divided, exp2_of, log2_of, powered, rescaled, shared
from stages.control.awb.derivatives import smoothed, squared_derivative
from stages.control.awb.image import Image

# Derivatives below this share of the brightest value are rounding, not edges.
_FAINTEST_EDGE = 2.0**-12
# Powers are summed this many bits above the largest, so that integers keep the small ones.
_HEADROOM = 12
# Each squaring of the moments doubles the lead of their first eigenvalue over the second.
_SQUARINGS = 6


class Estimator(ABC):
    @abstractmethod
    def __call__(self, image: Image) -> Array: ...


@dataclass(frozen=True)
class Minkowski(Estimator):
    """``(Σ |∇ⁿ(image ⊗ Gσ)|ᵖ)^(1/p)``: equation 3 of Bianco et al. 2013, after van de Weijer et al."""

    order: int = 0
    """n: 0 for the pixels, 1 or 2 for their derivatives."""
    norm: float = 1.0
    """p: from 1 to 64, or infinity for the maximum."""
    sigma: float = 0.0
    """σ in zones of a 384×256 image, from 0 to 32. It is scaled to other sizes."""

    def __post_init__(self) -> None:
        if self.order not in (0, 1, 2) or not (1 <= self.norm <= 64 or self.norm == math.inf):
            raise ValueError("an estimator needs an order of 0, 1 or 2 and a norm from 1 to 64, or inf.")
        if not 0 <= self.sigma <= 32:
            raise ValueError("an estimator's sigma must be from 0 to 32.")

    def __call__(self, image: Image) -> Array:
        numbers = image.arithmetic
        if self.sigma not in image.smoothed:
            image.smoothed[self.sigma] = smoothed(image, self.sigma)
        rgb = image.smoothed[self.sigma]
        values = (squared_derivative(rgb, image, self.order) if self.order else rgb).reshape(3, -1)
        if not self.order and self.norm in (1, math.inf):
            return np.asarray(values.sum(axis=1) if self.norm == 1 else values.max(axis=1))
        norms = np.empty(3, numbers.dtype)
        _take_norms(values, values.max(axis=1), *_norm_terms(self.order, self.norm, numbers), norms)
        return norms


@lru_cache
def _norm_terms(order: int, norm: float, numbers: Arithmetic) -> tuple[Any, Any, int]:
    """The faintest value that counts, the power to raise values to or else zero, and their own degree."""
    degree = 2 if order else 1
    faintest, power = numbers.number([_FAINTEST_EDGE * bool(order), 0 if norm == math.inf else norm / degree])
    return faintest**2, power, degree


@kernel
def _take_norms(values: Array, peaks: Array, faintest: Any, power: Any, degree: int, norms: Array) -> None:
    use_widest_vectors()
    has_evidence = max(peaks[0], peaks[1], peaks[2]) > faintest
    for color in range(len(values)):
        total, peak, top = 0 * power, peaks[color], log2_of(peaks[color])
        for n in range(values.shape[1] if power else 0):
            total = add(total, powered(values[color, n], peak, top, power, _HEADROOM))
        norms[color] = top + divided(log2_of(total), power) if power else top
    top = max(norms[0], norms[1], norms[2])
    for color in range(len(values)):
        norms[color] = exp2_of(shared(norms[color] - top, degree)) * has_evidence


@dataclass(frozen=True)
class PrincipalComponent(Estimator):
    """The first principal component of the darkest and the brightest pixels (Cheng et al. 2014)."""

    per_mille: int = 35
    """The share of the pixels taken from each end."""

    def __call__(self, image: Image) -> Array:
        pixels, valid = image.rgb.reshape(3, -1), image.valid.reshape(-1)
        along_mean, ordered = np.empty((2, len(valid)), pixels.dtype)
        ordered = ordered[: _project(pixels, valid, along_mean, ordered)]
        if not len(ordered):
            return np.zeros(3, pixels.dtype)
        rank = max(len(ordered) * self.per_mille // 1000, 1)
        ordered.partition(rank - 1)
        darkest = ordered[rank - 1]
        ordered.partition(-rank)
        moments, scaled = np.zeros((2, 3, 3), pixels.dtype)
        _find_component(pixels, valid, along_mean, darkest, ordered[-rank], moments, scaled)
        return moments.sum(axis=1)


@kernel
def _project(pixels: Array, valid: Mask, along_mean: Array, listed: Array) -> int:
    """Find each pixel's place along the mean colour. Lists the valid ones' places, and counts them."""
    use_widest_vectors()
    red = green = blue = 0 * pixels[0, 0]
    for n in range(len(valid)):
        red, green, blue = add(red, pixels[0, n]), add(green, pixels[1, n]), add(blue, pixels[2, n])
    total, count = red + green + blue, 0
    red, green, blue = divided(red, total), divided(green, total), divided(blue, total)
    for n in range(len(valid)):
        along_mean[n] = red * pixels[0, n] + green * pixels[1, n] + blue * pixels[2, n]
        listed[np.uint64(count)] = along_mean[n]
        count += valid[n]
    return count


@kernel
def _find_component(
    pixels: Array, valid: Mask, along_mean: Array, darkest: Any, brightest: Any, moments: Array, scaled: Array
) -> None:
    """Leaves the component's three channels as the sums of the rows of ``moments``."""
    for n in range(len(valid)):
        if valid[n] and not darkest < along_mean[n] < brightest:
            for entry in range(9):
                moments[entry // 3, entry % 3] += pixels[entry // 3, n] * pixels[entry % 3, n]
    for squarings in range(_SQUARINGS + 1):
        peak = 0 * darkest
        for entry in range(moments.size):
            moments[entry // 3, entry % 3] = rescaled(moments[entry // 3, entry % 3])
            peak = max(peak, moments[entry // 3, entry % 3])
        if squarings == _SQUARINGS:
            return
        for entry in range(moments.size):
            scaled[entry // 3, entry % 3] = divided(moments[entry // 3, entry % 3], peak)
        for entry in range(moments.size):
            i, j = divmod(entry, 3)
            moments[i, j] = (
                scaled[i, 0] * scaled[0, j] + scaled[i, 1] * scaled[1, j] + scaled[i, 2] * scaled[2, j]
            )


@dataclass(frozen=True)
class Function(Estimator):
    """A user's ``f(rgb)`` or ``f(rgb, valid)``, on a rows×columns×3 float image whose largest value is 1."""

    name: str
    function: Callable[..., ArrayLike]

    def __call__(self, image: Image) -> Array:
        numbers = image.arithmetic
        if not image.valid.any():
            return np.zeros(3, numbers.dtype)
        arguments = (np.moveaxis(numbers.real(image.rgb), 0, -1).copy(), image.valid.copy())
        answer = self.function(*arguments[: 2 if self._wants_mask() else 1])
        try:
            rgb = np.asarray(answer, np.float64).reshape(3)
        except (TypeError, ValueError):
            raise ValueError(f"the estimator {self.name} must return three numbers: R, G and B.") from None
        if not np.isfinite(rgb).all() or (rgb < 0).any():
            raise ValueError(f"the estimator {self.name} returned {rgb}, which is not a light's colour.")
        return np.asarray(numbers.number(rgb / (rgb.max() or 1)))

    def _wants_mask(self) -> bool:
        parameters = list(inspect.signature(self.function).parameters.values())
        if len(parameters) < 2:
            return False
        second = parameters[1]
        positional = second.kind in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD)
        return positional and (second.default is second.empty or second.name in ("valid", "mask"))


EXPERTS: dict[str, Estimator] = {
    "gray_world": Minkowski(),
    "shades_of_gray": Minkowski(norm=4),
    "gray_edge_1": Minkowski(order=1, norm=6, sigma=2),
    "gray_edge_2": Minkowski(order=2, norm=6, sigma=2),
    "pca": PrincipalComponent(),
}
"""The five that BS, CB and FB choose among, with the parameters of Afifi et al. 2019."""

BUILT_IN: dict[str, Estimator] = EXPERTS | {
    "white_patch": Minkowski(norm=math.inf),
    "general_gray_world": Minkowski(norm=1.08, sigma=0.83),
}
