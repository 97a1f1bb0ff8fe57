"""Between the upright picture, in which users measure, and the sensor's own rows and columns."""

from typing import NamedTuple

from stages.core.signal import Signal


class Axis(NamedTuple):
    """A side of the upright picture."""

    stored: int
    """Its length in the signal's samples."""
    shown: int
    """Its length once the pixels are square."""
    reversed: bool
    """Whether it runs against the sensor's own direction."""


def is_turned(orientation: int) -> bool:
    return orientation > 4


def upright_axes(signal: Signal, orientation: int) -> tuple[Axis, Axis]:
    """The picture's width and height, for an EXIF ``orientation``."""
    aspect = signal.pixel_aspect
    across = Axis(signal.width, round(signal.width * max(aspect, 1)), orientation in (2, 3, 7, 8))
    down = Axis(signal.height, round(signal.height * max(1 / aspect, 1)), orientation in (3, 4, 6, 7))
    return (down, across) if is_turned(orientation) else (across, down)
