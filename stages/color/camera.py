"""What a camera's colour matrices say about its whites and colours (DNG specification, chapter 6)."""

from bisect import bisect
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Floats, inverse, linear_weights, unit
from stages.color.adaptation import adaptation
from stages.color.locus import MAX_KELVIN, MIN_KELVIN, isotherm, temperature_of, white_xyz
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
        return white_on(self.isotherm(kelvin), tint)

    def isotherm(self, kelvin: ArrayLike) -> tuple[Floats, Floats]:
        """The camera RGB of the light on the locus, and its step for one Duv."""
        to_camera = self.xyz_to_camera(kelvin)
        point, step = ((to_camera * each[..., None, :]).sum(axis=-1) for each in isotherm(kelvin))
        return point, step

    def temperature(self, white: ArrayLike) -> tuple[float, float]:
        """The temperature and tint of a light given in camera RGB."""
        rgb = np.asarray(white, np.float64).tolist()
        if len(self.matrices) > _MOST_DNG_MATRICES:
            return self._bisected_temperature(rgb)
        kelvin, tint = 5000.0, 0.0
        # The matrix depends on the answer, so iterate.
        for _ in range(12 if len(self.matrices) > 1 else 1):
            previous, (kelvin, tint) = kelvin, self._temperature_under(kelvin, rgb)
            if abs(kelvin - previous) < 0.5:
                break
        return kelvin, tint

    def _bisected_temperature(self, rgb: list[float]) -> tuple[float, float]:
        """A profile that follows a measured curve has kinks, at which plain iteration swings without end."""
        low, high = 1 / MAX_KELVIN, 1 / MIN_KELVIN
        for _ in range(12):
            middle = (low + high) / 2
            kelvin, tint = self._temperature_under(1 / middle, rgb)
            low, high = (middle, high) if 1 / kelvin > middle else (low, middle)
        return 2 / (low + high), tint

    def _temperature_under(self, kelvin: float, rgb: list[float]) -> tuple[float, float]:
        """By the matrix for ``kelvin``. Every frame asks several times, so this works on plain numbers."""
        above = min(bisect(self.kelvins, kelvin), len(self.kelvins) - 1)
        below = max(above - 1, 0)
        first, last = 1 / self.kelvins[below], 1 / self.kelvins[above]
        share = min((first - 1 / kelvin) / (first - last), 1) if above else 0
        rows = zip(self.matrices[below], self.matrices[above], strict=True)
        matrix = [[a + share * (b - a) for a, b in zip(*pair, strict=True)] for pair in rows]
        return temperature_of(a * rgb[0] + b * rgb[1] + c * rgb[2] for a, b, c in inverse(matrix))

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


def white_on(line: tuple[Floats, Floats], tint: ArrayLike) -> Floats:
    """The unit camera RGB of a light on a camera's ``isotherm``."""
    rgb = line[0] + np.asarray(tint)[..., None] * line[1]
    return unit(np.maximum(rgb, np.abs(rgb).max(axis=-1, keepdims=True) / MAX_CHANNEL_RATIO))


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
