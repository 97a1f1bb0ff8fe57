"""Cropping."""

from dataclasses import dataclass

import numpy as np

from stages.core.orientation import Axis, is_turned, upright_axes
from stages.core.setup import FrameError, RegisterError, Setup
from stages.core.signal import RGB_KINDS
from stages.core.stage import Stage, Step


@dataclass(frozen=True)
class Crop(Stage):
    """Keep a rectangle, given in pixels of the upright picture. Rows outside it are never developed."""

    x: int = 0
    y: int = 0
    width: int = 0
    height: int = 0
    """Zero reaches to the picture's edge."""

    takes = RGB_KINDS
    section = "crop"
    resizes = True
    keeps_bits = True

    def __post_init__(self) -> None:
        if min(self.x, self.y, self.width, self.height) < 0:
            raise ValueError("x, y, width and height cannot be negative.")

    def program(self, setup: Setup) -> Step | None:
        signal, orientation = setup.input, setup.context.orientation
        if self == Crop() and not setup.given:
            return None
        across, down = upright_axes(signal, orientation)
        shown = [self.width or across.shown - self.x, self.height or down.shown - self.y]
        if min(shown) < 1 or self.x + shown[0] > across.shown or self.y + shown[1] > down.shown:
            raise FrameError(
                f"{self.x},{self.y},{self.width},{self.height} reaches beyond the picture's "
                f"{across.shown}x{down.shown} pixels. Give X,Y,W,H within the upright picture."
            )
        spans = [_stored(self.x, shown[0], across), _stored(self.y, shown[1], down)]
        if is_turned(orientation):
            spans, shown = spans[::-1], shown[::-1]
        left, top, width, height = setup.counts("window", np.ravel(spans, order="F")).tolist()
        if min(width, height) < 1 or left + width > signal.width or top + height > signal.height:
            raise RegisterError(f"window must lie within {signal.width}x{signal.height} pixels.")
        # Pixels that are not square are stretched at the end, to exactly the size that was asked for.
        aspect = signal.pixel_aspect if setup.given else shown[0] / width * height / shown[1]
        setup.give(width=width, height=height, pixel_aspect=aspect)
        return Step(
            lambda strip: np.copyto(strip.out, strip.source[:, :, left : left + width]),
            rows=lambda first, last: (top + first, top + last),
        )


def _stored(start: int, length: int, axis: Axis) -> tuple[int, int]:
    """A span of the upright picture, as its first sample and its number of samples."""
    start = axis.shown - start - length if axis.reversed else start
    count = max(length * axis.stored // axis.shown, 1)
    return min(round(start * axis.stored / axis.shown), axis.stored - count), count
