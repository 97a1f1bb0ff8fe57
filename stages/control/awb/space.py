"""The common colour space, in which one model serves any camera.

Chroma is ``(u, v) = log2(R/G, B/G)``. A camera's is scaled and shifted so that its whites under
illuminant A and D65 land on two fixed points.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from fixedpoint.jit import inline, kernel
from stages.arrays import Array, Floats
from stages.color.camera import MAX_CHANNEL_RATIO, CameraProfile
from stages.control.awb.arithmetic import Arithmetic, divided, exp2_of, log2_of, rescaled, shared

ANCHOR_KELVINS = (2856.0, 6504.0)
ANCHORS = np.array([[-0.15, -1.5], [-1.1, -0.5]])
"""Where the two whites land: near where a typical sensor has them."""


def anchors_of(camera: CameraProfile) -> Floats:
    """The camera's own chroma under the two anchor lights."""
    whites = np.log2(camera.white(ANCHOR_KELVINS, (0.0, 0.0032)))
    return whites[:, ::2] - whites[:, 1:2]


def as_light(rgb: Array, numbers: Arithmetic) -> Array:
    """RGB along the last axis, made positive and scaled to sum to one."""
    lights = np.array(rgb, numbers.dtype, order="C")
    _make_lights(lights.reshape(-1, 3), numbers.least)
    return lights


@inline
def light_from(red: Any, green: Any, blue: Any, least: Any) -> tuple[Any, Any, Any]:
    """`as_light`, inside a kernel."""
    floor = max(shared(max(red, green, blue), MAX_CHANNEL_RATIO), least)
    red, green, blue = max(red, floor), max(green, floor), max(blue, floor)
    total = red + green + blue
    return divided(red, total), divided(green, total), divided(blue, total)


@kernel
def _make_lights(rgb: Array, least: float) -> None:
    for row in range(len(rgb)):
        rgb[row, 0], rgb[row, 1], rgb[row, 2] = light_from(rgb[row, 0], rgb[row, 1], rgb[row, 2], least)


@inline
def common_chroma(log: Any, log_green: Any, scale: Any, offset: Any) -> Any:
    """u from red's logarithm, or v from blue's, inside a kernel."""
    return rescaled((log - log_green) * scale) + offset


@kernel
def _to_chromas(rgb: Array, scale: Array, offset: Array, chromas: Array) -> None:
    for row in range(len(rgb)):
        for axis in range(2):
            log, log_green = log2_of(rgb[row, 2 * axis]), log2_of(rgb[row, 1])
            chromas[row, axis] = common_chroma(log, log_green, scale[axis], offset[axis])


@kernel
def _to_lights(chromas: Array, scale: Array, offset: Array, least: float, rgb: Array) -> None:
    for row in range(len(rgb)):
        u, v = divided(chromas[row, 0] - offset[0], scale[0]), divided(chromas[row, 1] - offset[1], scale[1])
        top = max(u, v, 0 * u)
        rgb[row, 0], rgb[row, 1], rgb[row, 2] = light_from(
            exp2_of(u - top), exp2_of(-top), exp2_of(v - top), least
        )


def chroma_of(rgb: Array, numbers: Arithmetic) -> Array:
    return CommonSpace.own(numbers).chroma(rgb)


def light_of(chroma: Array, numbers: Arithmetic) -> Array:
    return CommonSpace.own(numbers).light(chroma)


def tint_and_warmth(chroma: Floats) -> Floats:
    """``u + v`` and ``u - v``, along the last axis."""
    return chroma @ np.array([[1.0, 1.0], [1.0, -1.0]])


def chroma_from(place: Floats) -> Floats:
    """The inverse of ``tint_and_warmth``."""
    return tint_and_warmth(place) / 2


@dataclass(frozen=True, eq=False)
class CommonSpace:
    """``common = scale · camera + offset``, for u and for v."""

    scale: Array
    offset: Array
    arithmetic: Arithmetic

    @classmethod
    def of(cls, anchors: Floats, arithmetic: Arithmetic) -> Self:
        # Matrices that barely tell the two lights apart must not blow the colours up.
        scale = 1 / np.clip((anchors[0] - anchors[1]) / (ANCHORS[0] - ANCHORS[1]), 0.4, 2.5)
        offset = ANCHORS[1] - scale * anchors[1]
        return cls(arithmetic.number(scale), arithmetic.number(offset), arithmetic)

    @staticmethod
    @cache
    def own(arithmetic: Arithmetic) -> "CommonSpace":
        """The space that changes nothing."""
        return CommonSpace.of(ANCHORS, arithmetic)

    def chroma(self, rgb: Array) -> Array:
        """The common chroma of camera RGB along the last axis."""
        rows = np.ascontiguousarray(rgb, self.scale.dtype).reshape(-1, 3)
        chromas = np.empty((len(rows), 2), rows.dtype)
        _to_chromas(rows, self.scale, self.offset, chromas)
        return chromas.reshape(*rgb.shape[:-1], 2)

    def light(self, chroma: Array) -> Array:
        """The camera RGB, summing to one, of a common chroma."""
        rows = np.ascontiguousarray(chroma, self.scale.dtype).reshape(-1, 2)
        rgb = np.empty((len(rows), 3), rows.dtype)
        _to_lights(rows, self.scale, self.offset, self.arithmetic.least, rgb)
        return rgb.reshape(*chroma.shape[:-1], 3)
