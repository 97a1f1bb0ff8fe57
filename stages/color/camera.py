"""What a camera's colour matrices say about its whites and colours (DNG specification, chapter 6)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Floats, linear_weights, unit
from stages.color.adaptation import adaptation
from stages.color.locus import MAX_KELVIN, MIN_KELVIN, temperature_of, white_xyz
from stages.color.srgb import D65, XYZ_TO_SRGB, xy_to_xyz

Matrix = tuple[tuple[float, ...], ...]

D50 = xy_to_xyz([0.3457, 0.3585])
MAX_CHANNEL_RATIO = 64
"""No channel of a white is weaker than its strongest by more than this, so no gain exceeds it."""
_MOST_DNG_MATRICES = 3


@dataclass(frozen=True)
class CameraProfile:
    """XYZ-to-camera matrices, each measured under a light of the given temperature. Build one with ``of``."""

    matrices: tuple[Matrix, ...]
    kelvins: tuple[float, ...]
    forward_matrices: tuple[Matrix, ...] = ()
    """Balanced camera RGB to XYZ under D50, one for each of ``matrices``, where the maker gives them."""
    assumed: bool = False
    """True for a typical camera's matrices standing in for unknown ones."""

    @classmethod
    def of(
        cls,
        matrices: ArrayLike,
        kelvins: ArrayLike = 6504.0,
        forward_matrices: ArrayLike = (),
        assumed: bool = False,
    ) -> Self:
        """A checked profile from one 3×3 matrix, or from several with their temperatures in any order."""
        temperatures = np.asarray(kelvins, np.float64).reshape(-1)
        stack, forward = _checked(matrices), _checked(forward_matrices)
        if len(stack) != len(temperatures) or len(forward) not in (0, len(stack)) or not len(stack):
            raise ValueError("each colour matrix needs one temperature, and one forward matrix or none.")
        if not (np.isfinite(temperatures) & (temperatures > 0)).all():
            raise ValueError("a colour matrix's temperature must be positive.")
        if (stack @ D50 <= 0).any() or (forward.sum(axis=2) <= 0).any():
            raise ValueError("a colour matrix must take XYZ to camera RGB, and daylight to positive values.")
        temperatures, order = np.unique(temperatures, return_index=True)
        forward = forward[order] if len(forward) else forward
        return cls(_frozen(stack[order]), tuple(temperatures.tolist()), _frozen(forward), assumed)

    def _blend(self, matrices: tuple[Matrix, ...], kelvin: ArrayLike) -> Floats:
        """Linear in inverse temperature, and constant beyond the measured lights."""
        stack, knots = np.array(matrices), [-1 / each for each in self.kelvins]
        place = np.interp(-1 / np.asarray(kelvin, np.float64), knots, range(len(knots)))
        blended: Floats = (linear_weights(place, len(knots))[..., None, None] * stack).sum(axis=-3)
        return blended

    def xyz_to_camera(self, kelvin: ArrayLike = 6504.0) -> Floats:
        return self._blend(self.matrices, kelvin)

    def white(self, kelvin: ArrayLike, tint: ArrayLike = 0.0) -> Floats:
        """The unit camera RGB of a light. Takes arrays that broadcast."""
        rgb = (self.xyz_to_camera(kelvin) * white_xyz(kelvin, tint)[..., None, :]).sum(axis=-1)
        return unit(np.maximum(rgb, np.abs(rgb).max(axis=-1, keepdims=True) / MAX_CHANNEL_RATIO))

    def temperature(self, white: ArrayLike) -> tuple[float, float]:
        """The temperature and tint of a light given in camera RGB."""
        if len(self.matrices) > _MOST_DNG_MATRICES:
            return self._bisected_temperature(np.asarray(white, np.float64))
        kelvin, tint = 5000.0, 0.0
        # The matrix depends on the answer, so iterate.
        for _ in range(12 if len(self.matrices) > 1 else 1):
            previous = kelvin
            kelvin, tint = temperature_of(
                np.linalg.solve(self.xyz_to_camera(kelvin), np.asarray(white, np.float64))
            )
            if abs(kelvin - previous) < 0.5:
                break
        return kelvin, tint

    def _bisected_temperature(self, white: Floats) -> tuple[float, float]:
        """A profile that follows a measured curve has kinks, at which plain iteration swings without end."""
        low, high = 1 / MAX_KELVIN, 1 / MIN_KELVIN
        for _ in range(12):
            middle = (low + high) / 2
            kelvin, tint = temperature_of(np.linalg.solve(self.xyz_to_camera(1 / middle), white))
            low, high = (middle, high) if 1 / kelvin > middle else (low, middle)
        return 2 / (low + high), tint

    def to_srgb(self, white: ArrayLike) -> Floats:
        """The matrix from camera RGB balanced for ``white`` to linear sRGB. Its rows sum to one."""
        kelvin, tint = self.temperature(white)
        if self.forward_matrices:
            to_xyz = adaptation(D50, D65) @ self._blend(self.forward_matrices, kelvin)
        else:
            # Deep reds have next to no blue response to adapt from, so hold the light within real ones.
            light = white_xyz(max(kelvin, 2000.0), np.clip(tint, -0.02, 0.01))
            to_camera = self.xyz_to_camera(kelvin)
            to_xyz = adaptation(light, D65) @ np.linalg.inv(to_camera) * np.abs(to_camera @ light)
        matrix: Floats = XYZ_TO_SRGB @ to_xyz
        matrix /= matrix.sum(axis=1, keepdims=True)
        return matrix


def _checked(matrices: ArrayLike) -> Floats:
    stack = np.asarray(matrices, np.float64)
    if stack.size and stack.shape[-2:] != (3, 3):
        raise ValueError(f"a colour matrix must be 3×3, not of shape {stack.shape}.")
    stack = stack.reshape(-1, 3, 3)
    if stack.size and not (np.isfinite(stack).all() and (np.linalg.cond(stack) < 1e4).all()):
        raise ValueError("a colour matrix must be finite and invertible.")
    return stack


def _frozen(stack: Floats) -> tuple[Matrix, ...]:
    return tuple(tuple(tuple(row) for row in matrix) for matrix in stack.tolist())
