"""A bank of colour matrices, one for each of a few lights, blended by the white-balance gains.

After Bianco et al., "Color correction pipeline optimization for digital cameras", 2013.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from stages.arrays import Array, Codes, Floats, unit
from stages.color import chart
from stages.color.camera import CameraProfile
from stages.color.difference import delta_e_94_jacobian
from stages.control.integer_blend import blend_codes, keep_white
from stages.control.statistics import CONTROL

BANKS = ("sill", "mill", "sillweb", "millweb")
"""Single or multiple illuminants, without or with the white-balance error buffer."""
MAX_LIGHTS = 64
MAX_COEFFICIENT = 64.0
FADE = 1 / 64
"""How much farther than the second-nearest light another may lie and still count: a chord of 0.9°."""
WHITE_PRESERVING = np.array([[1.0, 0.0, -1.0], [0.0, 1.0, -1.0]])
"""Any 3×2 step times this has rows that sum to zero, so adding it to a matrix keeps white white."""
SINGLE_KELVIN = 5500.0
"""The light of a bank that has only one."""

_LOCUS_KELVINS = np.geomspace(2000, 12000, 64)
_DERIVED_LIGHTS = 11
# Errors below this size, about half a degree, all weigh the same.
_ERROR_FLOOR = 0.01


@dataclass(frozen=True, eq=False)
class Blend:
    """Floats, or ``CONTROL`` codes if the gains were codes."""

    matrix: Array
    """3×3, from balanced camera RGB to linear sRGB. Its rows sum to one."""
    weights: Array
    matrices: Array
    """The bank's matrices, which ``weights`` apply to."""


@dataclass(frozen=True, eq=False)
class MatrixBank:
    gains: Floats
    """N×3: the gains that balance each light, at unit length."""
    matrices: Floats
    """N×3×3, with rows that sum to one."""

    def __post_init__(self) -> None:
        count = len(np.atleast_1d(self.gains))
        shapes = (self.gains.shape, self.matrices.shape)
        if not 1 <= count <= MAX_LIGHTS or shapes != ((count, 3), (count, 3, 3)):
            raise ValueError(
                f"a matrix bank needs 1 to {MAX_LIGHTS} lights, each with 3 gains and 3×3 numbers."
            )
        if not ((self.gains > 0) & (self.gains <= 1)).all() or not np.allclose(self.gains, unit(self.gains)):
            raise ValueError("a matrix bank's gains must be positive and of unit length.")
        if not (np.abs(self.matrices) <= MAX_COEFFICIENT).all() or not np.allclose(
            self.matrices.sum(axis=2), 1
        ):
            raise ValueError(f"a bank's matrices need rows that sum to one, within ±{MAX_COEFFICIENT:g}.")

    @classmethod
    def from_profile(cls, profile: CameraProfile, single: bool = False) -> Self:
        """The matrices that a camera's profile gives along the locus."""
        # Even steps in the blend's own distance, so that a light's two nearest lie on either side of it.
        steps = np.linalg.norm(np.diff(unit(1 / profile.white(_LOCUS_KELVINS)), axis=0), axis=1)
        along = np.concatenate([[0], np.cumsum(steps)])
        kelvins = np.interp(np.linspace(0, along[-1], _DERIVED_LIGHTS), along, _LOCUS_KELVINS)
        whites = profile.white([SINGLE_KELVIN] if single else kelvins)
        return cls(unit(1 / whites), np.array([profile.to_srgb(white) for white in whites]))

    def buffered(self, errors: Floats) -> Self:
        """The bank that renders a chart best when white comes out as the N×3 colours ``errors`` (eq. 9).

        With ΔE94 linearised at each patch the problem is least squares. Weighing each error by the inverse of
        its size makes that approach the paper's mean ΔE94, so that rare large errors do not drain all colour.
        """
        casts = errors / errors.mean(axis=1, keepdims=True)
        weights = 1 / np.hypot(casts.std(axis=1), _ERROR_FLOOR)
        weights /= weights.sum()
        mean_cast, cast_products = weights @ casts, (casts.T * weights) @ casts
        jacobians = delta_e_94_jacobian(chart.REFERENCE)
        metric = jacobians.transpose(0, 2, 1) @ jacobians
        patches = chart.REFERENCE @ np.linalg.inv(self.matrices).transpose(0, 2, 1)
        products = patches[..., :, None] * patches[..., None, :] * cast_products
        wanted = chart.REFERENCE[:, :, None] * (patches * mean_cast)[..., None, :]
        slope = (metric @ (wanted - self.matrices[:, None] @ products)).sum(axis=1) @ WHITE_PRESERVING.T
        normal = np.einsum("pij,npab->niajb", metric, WHITE_PRESERVING @ products @ WHITE_PRESERVING.T)
        steps = np.linalg.solve(normal.reshape(-1, 6, 6), slope.reshape(-1, 6, 1)).reshape(-1, 3, 2)
        return type(self)(self.gains, self.matrices + steps @ WHITE_PRESERVING)

    def blend(self, gains: Array) -> Blend:
        """Weigh the two nearest lights by inverse distance (eqs. 6 to 8), in the arithmetic of ``gains``.

        The paper's blend jumps where the second-nearest light changes. Here a third fades in before it does.
        Stacked gains give stacked matrices.
        """
        if gains.dtype.kind in "iu":
            return self._blend_codes(gains.astype(np.int64, order="C"))
        distances = np.sqrt(np.square(self.gains - unit(gains)[..., None, :]).sum(axis=-1))
        weights = _nearness(distances) / np.maximum(distances, 1e-12)
        weights /= weights.sum(axis=-1, keepdims=True)
        return Blend((weights[..., None, None] * self.matrices).sum(axis=-3), weights, self.matrices)

    @cached_property
    def codes(self) -> tuple[Codes, Codes]:
        """The gains and the matrices as ``CONTROL`` codes."""
        matrices = np.ascontiguousarray(CONTROL.quantize(self.matrices))
        for matrix in matrices:
            keep_white(matrix)
        return np.ascontiguousarray(CONTROL.quantize(self.gains)), matrices

    def _blend_codes(self, gains: Codes) -> Blend:
        lights, matrices = self.codes
        rows = gains.reshape(-1, 3)
        weights, blended = np.empty((len(rows), len(lights)), np.int64), np.empty((len(rows), 3, 3), np.int64)
        blend_codes(rows, lights, matrices, int(FADE * CONTROL.one), weights, blended)
        return Blend(blended.reshape(*gains.shape, 3), weights.reshape(*gains.shape[:-1], -1), matrices)


def _nearness(distances: Floats) -> Floats:
    """``FADE`` for the two nearest lights, falling to zero for those that lie this much farther."""
    second = np.sort(distances)[..., :2][..., -1:]
    return np.minimum(np.maximum(FADE + second - distances, 0), FADE)
