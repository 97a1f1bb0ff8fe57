"""The common colour space, in which one model serves any camera.

Chroma is ``(u, v) = log2(R/G, B/G)``. A camera's is scaled and shifted so that its whites under
illuminant A and D65 land on two fixed points.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fixedpoint.jit import inline, kernel
from stages.arrays import Array, Floats
from stages.color.camera import MAX_CHANNEL_RATIO, CameraProfile
from stages.control.awb.arithmetic import Arithmetic, divided, exp2_of, shared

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
    _make_lights(lights.reshape(-1, 3), False, numbers.least)
    return lights


@inline
def light_from(red: Any, green: Any, blue: Any, least: Any) -> tuple[Any, Any, Any]:
    """`as_light`, inside a kernel."""
    floor = max(shared(max(red, green, blue), MAX_CHANNEL_RATIO), least)
    red, green, blue = max(red, floor), max(green, floor), max(blue, floor)
    total = red + green + blue
    return divided(red, total), divided(green, total), divided(blue, total)


@kernel
def _make_lights(rgb: Array, from_logs: bool, least: float) -> None:
    for row in range(len(rgb)):
        red, green, blue = rgb[row, 0], rgb[row, 1], rgb[row, 2]
        if from_logs:
            top = max(red, green, blue)
            red, green, blue = exp2_of(red - top), exp2_of(green - top), exp2_of(blue - top)
        rgb[row, 0], rgb[row, 1], rgb[row, 2] = light_from(red, green, blue, least)


def chroma_of(rgb: Array, numbers: Arithmetic) -> Array:
    logs = numbers.log2(rgb)
    return np.asarray(logs[..., ::2] - logs[..., 1:2])


def light_of(chroma: Array, numbers: Arithmetic) -> Array:
    lights = np.zeros((*chroma.shape[:-1], 3), numbers.dtype)
    lights[..., ::2] = chroma
    _make_lights(lights.reshape(-1, 3), True, numbers.least)
    return lights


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

    def chroma(self, rgb: Array) -> Array:
        """The common chroma of camera RGB along the last axis."""
        numbers = self.arithmetic
        return np.asarray(numbers.multiply(chroma_of(rgb, numbers), self.scale) + self.offset)

    def chroma_planes(self, logs: Array) -> tuple[Array, Array]:
        """The common u and v, from logarithms of camera R, G and B along the first axis."""
        multiply = self.arithmetic.multiply
        return (
            multiply(logs[0] - logs[1], self.scale[0]) + self.offset[0],
            multiply(logs[2] - logs[1], self.scale[1]) + self.offset[1],
        )

    def light(self, chroma: Array) -> Array:
        """The camera RGB, summing to one, of a common chroma."""
        return light_of(self.arithmetic.divide(chroma - self.offset, self.scale), self.arithmetic)
