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
    """What a stage or a control algorithm is told of its frame. Values are real numbers, in fixed point too.

    Attributes:
        pattern: Of the array in hand, from its top left: a Bayer order, a larger cell, ``RGB`` or ``MONO``.
        frame_size: (width, height) of the whole signal that the stage is given, as the sensor lies.
        origin: (x, y) of the array's top left in the frame. A halo makes it negative at the borders.
        orientation: The EXIF code, 1 to 8, of the turn that will make the picture upright.
        exif: The frame's metadata.
        index: The frame's place in its sequence, from 0. A still is a sequence of one.
        state: A dictionary of this stage's or algorithm's own, which lasts through a sequence.
        black_level, white_level: In the sensor's codes, by plane, row and column of the cell.
        statistics: ``image`` holds rows × columns × 3 zone means from 0 to 1, and ``valid`` marks the usable
            ones. This and all below are None until they have been measured or decided.
        illuminant: The light in camera RGB, at any scale.
        temperature, tint: The same in kelvin, and in Duv.
        gains: The white balance, as factors for red, green and blue.
        digital_gain: ``exposure`` as a factor.
        ccm: 3×3, from balanced camera RGB to linear sRGB.

    Example:
        >>> import numpy as np
        >>> frame = isp.simulate((192, 128))
        >>> def vignette(rgb, context):
        ...     x = context.origin.x + np.arange(rgb.shape[1])
        ...     return rgb * (1 - (x / context.frame_size.width - 0.5) ** 2)[:, None]
        >>> capture = isp.Pipeline().insert(vignette, after="color_matrix", halo=0).run(frame)
    """

    pattern: str
    frame_size: Size
    origin: Point = Point(0, 0)  # noqa: RUF009
    orientation: int = 1
    exif: Mapping[str, Any] = field(default_factory=dict)
    index: int = 0
    state: dict[str, Any] = field(default_factory=dict)

    sensor: Layout
    black_level: Floats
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
    illuminant: Floats | None = None
    gains: Floats | None = None
    temperature: float | None = None
    tint: float | None = None
    confidence: float | None = None
    """Of an estimated white, from 0 to 1."""
    ccm: Floats | None = None

    @property
    def exposure(self) -> float | None:
        """The digital gain in stops."""
        return None if self.digital_gain is None else log2(max(self.digital_gain, 2.0**-32))

    @property
    def noise(self) -> NoiseModel | None:
        """The sensor's noise before any gain: the variance is ``shot`` × signal + ``read``, with white at 1.

        Unless the file or the tuning states it, it is measured on first use.
        """
        return self.find_noise(self.companding)

    @property
    def sensor_bits(self) -> int:
        """Internal. The width that the white level needs, and at least a byte."""
        return max(int(self.white_level.max()).bit_length(), 8)

    def decompanded(self, curve: Companding | None) -> Self:
        """Internal. With the levels of the linear codes, once a stage has undone this curve."""
        if curve is None or self.companding is not None:
            return self
        black, white = curve.levels(self.black_level, self.white_level)
        return self.changed(companding=curve, black_level=black, white_level=white)

    def changed(self, **fields: Any) -> Self:
        """Internal. A copy with other fields."""
        # Ten times as fast as `dataclasses.replace`, which counts when every stage and strip gets a copy.
        other = object.__new__(type(self))
        vars(other).update(vars(self), **fields)
        return other

    def __repr__(self) -> str:
        width, height = self.frame_size
        return f"<Context of frame {self.index}: {width}×{height} {self.pattern} at {tuple(self.origin)}>"
