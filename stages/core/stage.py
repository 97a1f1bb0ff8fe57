"""What a stage is: a few declarations, and a way to program it for one frame."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

from stages.arrays import Array
from stages.core.setup import Setup


class Strip(NamedTuple):
    """Some whole rows, as contiguous planes × rows × columns. ``out`` starts on a cell boundary."""

    sources: Sequence[Array]
    """Each input, with the stage's halo on all four sides. They are not to be written to."""
    out: Array
    top: int
    """The frame row of ``out``'s first row."""
    saturations: Array
    """Zeros, to which to add the samples that left the range: by row, and then by merged stage."""

    @property
    def source(self) -> Array:
        return self.sources[0]


@dataclass(frozen=True, eq=False)
class Step:
    """A stage that has been programmed for one frame. A plain function of a strip will do for most."""

    run: Callable[[Strip], Any]
    halo: int | None = None
    """For a stage whose halo depends on the frame: this frame's."""
    rows: Callable[[int, int], tuple[int, int]] | None = None
    """For a stage that resizes: from a span of output rows to exactly the span that ``source`` is to hold."""

    def merged(self, following: "Step") -> "Step | None":
        """One step that gives exactly what this and ``following`` give in turn, if there is a faster one.

        It reads what this one reads, with the same halo.
        """
        return None


class Stage(ABC):
    """One block of the pixel path. Make a subclass a frozen dataclass, and its fields are its parameters.

    Override the declarations without annotations, so that they do not become fields.
    """

    takes: str | Sequence[str] | None = None
    """The kinds of signal that it accepts. By default, any."""
    gives: str | None = None
    """By default, the kind that it takes."""
    inputs: Sequence[str] = ()
    """The stages whose outputs it reads. By default, the one before it."""
    stateful: bool = False
    """Whether it remembers frames in ``context.state``. It then runs once a frame, on the whole of it."""
    resizes: bool = False
    keeps_bits: bool = False
    """Whether its samples stay as wide as its input's, whatever the hardware file says."""
    block: int = 1
    """Its strips start and end on multiples of this many rows, or at the frame's end."""
    section: str | None = None
    """Its table in a hardware file. By default, its name in the graph."""
    formats: Mapping[str, Any] = MappingProxyType({})
    """That table's defaults: a Q format for each register, and any of the keys that all stages have."""
    applies: Mapping[str, str] = MappingProxyType({})
    """The registers that hold values of the context, such as ``{"gains": "gain"}``."""
    multiplies: int = 0
    """Multiplications a pixel, not counting those by small constants."""

    @property
    def halo(self) -> int | None:
        """How many pixels it reads to each side, or None if it needs the whole frame."""
        return 0

    @property
    def color(self) -> bool:
        """Whether it changes colours, so that the side path must run it too."""
        return self.halo == 0 and not (self.stateful or self.resizes)

    @property
    def pointwise(self) -> bool:
        """Whether a pixel's result depends on its colour alone, and not on its place or its neighbours."""
        return self.halo == 0

    def inputs_among(self, earlier: Sequence[str]) -> Sequence[str]:
        """``inputs``, for a stage that chooses them from the names of the stages before it."""
        return self.inputs

    @abstractmethod
    def program(self, setup: Setup) -> Callable[[Strip], Any] | Step | None:
        """Write the registers, and return the work to do on each strip, or None if there is none.

        This may be called several times for a frame, and for frames that are only rehearsed.
        """
