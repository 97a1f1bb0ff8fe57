"""What a stage or a control algorithm is told of its frame."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import log2
from typing import Any, NamedTuple, Self

from stages.arrays import Floats
from stages.control.noise import NoiseModel
from stages.control.statistics import Statistics
from stages.core.companding import Companding
from stages.core.layout import Layout


class Point(NamedTuple):
    x: int
    y: int


class Size(NamedTuple):
    width: int
    height: int


def _no_noise(_: Companding | None) -> None:
    return None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Context:
    """The facts of a frame, and the control path's decisions. What is not decided yet is None.

    All values are real numbers, in fixed point too.
    """

    pattern: str
    """Of the array in hand, from its top left: a Bayer order, a larger cell, ``RGB`` or ``MONO``."""
    frame_size: Size
    """(width, height) of the whole signal that the stage is given, as the sensor lies."""
    origin: Point = Point(0, 0)  # noqa: RUF009
    """(x, y) of the array's top left in the frame. A halo makes it negative at the borders."""
    orientation: int = 1
    """The EXIF code, 1 to 8, of the turn that will make the picture upright."""
    exif: Mapping[str, Any] = field(default_factory=dict)
    index: int = 0
    """The frame's place in its sequence. A still is a sequence of one."""
    state: dict[str, Any] = field(default_factory=dict)
    """This stage's or algorithm's own memory, which lasts through a sequence."""

    sensor: Layout
    black_level: Floats
    """In the sensor's codes, by plane, row and column of the cell."""
    white_level: Floats
    shading: Floats | None = None
    """The lens-shading gains of the tuning or the file."""
    as_shot: Floats | None = None
    baseline_exposure: float = 0.0
    companding: Companding | None = None
    """The curve that a stage has undone. The levels and the noise are then those of the linear codes."""
    find_noise: Callable[[Companding | None], NoiseModel | None] = _no_noise

    statistics: Statistics | None = None
    digital_gain: float | None = None
    """``exposure`` as a factor."""
    illuminant: Floats | None = None
    """The light in camera RGB, at any scale."""
    gains: Floats | None = None
    """White balance, for red, green and blue."""
    temperature: float | None = None
    tint: float | None = None
    confidence: float | None = None
    """Of an estimated white, from 0 to 1."""
    ccm: Floats | None = None
    """3×3, from balanced camera RGB to linear sRGB."""

    @property
    def exposure(self) -> float | None:
        """The digital gain in stops."""
        return None if self.digital_gain is None else log2(max(self.digital_gain, 2.0**-32))

    @property
    def noise(self) -> NoiseModel | None:
        """The sensor's noise. Unless the file or the tuning states it, it is measured on first use."""
        return self.find_noise(self.companding)

    @property
    def sensor_bits(self) -> int:
        """The width that the white level needs, and at least a byte."""
        return max(int(self.white_level.max()).bit_length(), 8)

    def decompanded(self, curve: Companding | None) -> Self:
        if curve is None or self.companding is not None:
            return self
        black, white = curve.levels(self.black_level, self.white_level)
        return self.changed(companding=curve, black_level=black, white_level=white)

    def changed(self, **fields: Any) -> Self:
        # Ten times as fast as `dataclasses.replace`, which counts when every stage and strip gets a copy.
        other = object.__new__(type(self))
        vars(other).update(vars(self), **fields)
        return other

    def __repr__(self) -> str:
        width, height = self.frame_size
        return f"<Context of frame {self.index}: {width}×{height} {self.pattern} at {tuple(self.origin)}>"
