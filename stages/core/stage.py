"""What a stage is: typed ports, and a way to program it for one frame."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar, NamedTuple

import numpy as np

from fixedpoint.formats import QFormat
from stages.arrays import Array, Codes, Floats
from stages.core.datapath import Datapath
from stages.core.layout import Layout


class Signal(StrEnum):
    """What flows between two stages. All but ``RAW`` run from 0 to 1, or from 0 to the largest code."""

    RAW = "raw"  # the sensor's codes, black level included
    MOSAIC = "mosaic"  # linear samples in the sensor's layout
    CAMERA_RGB = "camera_rgb"
    LINEAR_SRGB = "linear_srgb"
    SRGB = "srgb"  # gamma-encoded

    @property
    def is_rgb(self) -> bool:
        return self not in (Signal.RAW, Signal.MOSAIC)


@dataclass(frozen=True)
class Registers:
    """All that the pixel path knows of a frame.

    The last three are the control path's decisions: floats, or ``CONTROL`` codes in fixed point.
    """

    layout: Layout
    width: int
    height: int
    black: Floats
    white: Floats
    shading: Array | None = None
    gains: Array = field(default_factory=lambda: np.ones(3))
    exposure: Array = field(default_factory=lambda: np.ones(1))
    matrix: Array = field(default_factory=lambda: np.eye(3))
    sensor: Layout | None = None
    """On the side path, where ``layout`` is RGB: the layout of the frame that was reduced."""


class Register(NamedTuple):
    """Codes as a driver would write them, and what they mean."""

    codes: Codes
    format: QFormat

    @classmethod
    def whole(cls, values: Array | int, bits: int, signed: bool = False) -> "Register":
        return cls(np.asarray(values, np.int64), QFormat(bits, 0, signed))


class Strip(NamedTuple):
    """Some whole rows, as planes × rows × columns. They start on a cell boundary."""

    source: Array
    """The input, with the stage's halo on all four sides."""
    out: Array
    top: int
    """The frame row of ``out``'s first row."""
    saturations: Array
    """Where to write the number of samples that went out of range: by row, and then by merged stage."""


@dataclass(frozen=True, eq=False)
class Step:
    """A stage that has been programmed for one frame."""

    run: Callable[[Strip], None]
    registers: Mapping[str, Register] = field(default_factory=dict)
    """Empty in floating point."""

    def merged(self, following: "Step") -> "Step | None":
        """One step that gives exactly what this and ``following`` give in turn, if there is a faster one."""
        return None


class Stage(ABC):
    """One block of the pixel path. Subclasses are frozen dataclasses whose fields are their parameters."""

    takes: tuple[Signal, ...]
    gives: Signal | None = None
    """None for a stage that gives the signal that it takes."""
    section: ClassVar[str | None] = None
    """The table of a hardware file that holds its format. With none, it keeps its input's width."""
    controlled: ClassVar[bool] = False
    """Whether it reads the control path's decisions."""
    may_idle: ClassVar[bool] = False
    """Whether ``program`` can find nothing to do."""
    multiplies: ClassVar[int] = 0
    """Multiplications a pixel, not counting those by small constants."""

    @property
    def reach(self) -> int | None:
        """How many pixels it reads to each side, or None if it needs the whole frame."""
        return 0

    @property
    def in_side_path(self) -> bool:
        """Whether it changes colours, so that the tiny renders must pass through it too."""
        return self.reach == 0

    def check(self, path: Datapath) -> None:  # noqa: B027
        """Raise ``ValueError`` if some registers or pixels could overflow these formats."""

    @abstractmethod
    def program(self, registers: Registers, path: Datapath) -> Step | None:
        """The work to do on each strip, or None if there is none for this frame."""
