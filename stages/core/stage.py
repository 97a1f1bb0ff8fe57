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
    """A stage's work for one frame. `Stage.program` needs one only to state ``halo`` or ``rows``.

    Args:
        run: The function of a strip.
        halo: For a stage whose halo depends on the frame: this frame's, in pixels.
        rows: For a stage that resizes: from the first and the end of a span of output rows, to exactly the
            span of input rows that ``strip.source`` is to hold.

    Example:
        >>> import numpy as np
        >>> class Halve(isp.Stage):
        ...     resizes = True
        ...
        ...     def program(self, setup):
        ...         setup.give(height=setup.input.height // 2)
        ...         return isp.Step(
        ...             lambda strip: np.copyto(strip.out, strip.source[:, ::2]),
        ...             rows=lambda first, end: (2 * first, 2 * end),
        ...         )
        >>> isp.Pipeline().insert(Halve, after="gamma").run(isp.simulate((192, 128))).image.shape
        (64, 192, 3)
    """

    run: Callable[[Strip], Any]
    halo: int | None = None
    rows: Callable[[int, int], tuple[int, int]] | None = None

    def merged(self, following: "Step") -> "Step | None":
        """Internal. One faster step that gives exactly what this and ``following`` give in turn, or None.

        It reads what this one reads, with the same halo.
        """
        return None


class Stage(ABC):
    """One block of the pixel path, which runs in floats and bit-exactly in fixed point.

    Make a subclass a frozen dataclass, and its fields are its parameters. Define `program`, and override any
    of these declarations without an annotation, so that it does not become a field.

    Attributes:
        takes: The kind or kinds of signal that it accepts, as for `isp.stage`. By default, any.
        gives: By default, the kind that it takes.
        inputs: The stages whose outputs it reads. By default, the one before it.
        stateful: Whether it remembers frames in ``context.state``. It then runs once on each whole frame.
        resizes: Whether it may give another height and width.
        keeps_bits: Whether its samples stay as wide as its input's, whatever the hardware file says.
        block: Its strips start and end on multiples of this many rows, or at the frame's end.
        section: Its table in a hardware file. By default, its name in the graph.
        formats: That table's defaults: a Q format for each register, and any of the keys of all stages.
        applies: The registers that hold values of the context, such as ``{"gains": "gain"}``.
        multiplies: Multiplications a pixel, not counting those by small constants.

    Example:
        >>> frame = isp.simulate((192, 128))
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class Dim(isp.Stage):
        ...     by: float = 0.5
        ...     formats = {"gain": "UQ1.8"}
        ...
        ...     def program(self, setup):
        ...         gain, rule = setup.register("gain", self.by), setup.product_rule(name="gain")
        ...
        ...         def run(strip):
        ...             strip.out[:], _ = isp.finish(isp.wide(strip.source, rule) * gain, rule)
        ...
        ...         return run
        >>> pipeline = isp.Pipeline(hardware="generic").insert(Dim, after="color_matrix", by=0.75)
        >>> int(pipeline.run(frame).registers["dim"]["gain"].item())
        192
    """

    takes: str | Sequence[str] | None = None
    gives: str | None = None
    inputs: Sequence[str] = ()
    stateful: bool = False
    resizes: bool = False
    keeps_bits: bool = False
    block: int = 1
    section: str | None = None
    formats: Mapping[str, Any] = MappingProxyType({})
    applies: Mapping[str, str] = MappingProxyType({})
    multiplies: int = 0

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
        """``inputs``, for a stage that chooses them from the names of the stages before it.

        Example:
            >>> def inputs_among(self, earlier):
            ...     return [earlier[-1], "black_level"] if "denoise" in earlier else []
        """
        return self.inputs

    @abstractmethod
    def program(self, setup: Setup) -> Callable[[Strip], Any] | Step | None:
        """Write the registers, and return the work to do on each strip, or None if there is none.

        ``setup`` has the ``context`` and the signals ``input`` and ``output``. Its ``register`` turns real
        values into floats or codes, and its ``rule`` and ``product_rule`` say how `isp.finish` is to round. A
        strip has the ``source`` to read and the ``out`` to fill, as planes × rows × columns.

        This may be called several times for a frame, and for frames that are only rehearsed.

        Example:
            >>> import numpy as np
            >>> def program(self, setup):  # a negative
            ...     white = setup.input.white
            ...     return lambda strip: np.subtract(white, strip.source, out=strip.out)
        """
