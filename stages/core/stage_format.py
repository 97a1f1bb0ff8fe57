"""The widths and modes that a chip gives one stage."""

from dataclasses import dataclass

from fixedpoint.formats import QFormat
from fixedpoint.modes import Overflow, Rounding
from stages.core.signal import MAX_BITS

MAX_TABLE_BITS = 16


class FormatError(ValueError):
    """A stage cannot work in these formats, whatever the frame."""


@dataclass(frozen=True)
class StageFormat:
    bits: int
    """The width of the samples that the stage gives, from black to white."""
    rounding: Rounding = Rounding.HALF_UP
    overflow: Overflow = Overflow.SATURATE
    accumulator_bits: int = 32
    """The signed width that holds a sum of products before it is rounded."""
    coefficient: QFormat = QFormat(4, 10)
    """The format of the stage's gains or matrix."""
    stored_minus_one: bool = False
    """Whether a gain's register holds the gain less one."""
    segments: tuple[tuple[int, int], ...] = ()
    """A curve's knots, as runs of (count, relative width). With none, it is a full table."""
    slope_bits: int | None = None
    """The signed width that holds a segment's rise, where a chip stores it."""
    grid: tuple[int, ...] = (33, 33)
    """Columns and rows of shading nodes."""
    bypass: bool = False
    """True where the chip lacks the stage."""
    named: tuple[tuple[str, QFormat], ...] = ()
    """Each Q format of the stage's table, by its key."""

    def of(self, register: str) -> QFormat:
        """The format of this name, or else ``coefficient``."""
        for key, format in self.named:
            if key == register:
                return format
        if (
            self.named
            and register != "coefficient"
            and not any(key == "coefficient" for key, _ in self.named)
        ):
            known = ", ".join(key for key, _ in self.named)
            raise FormatError(
                f"the register {register!r} has no format, and those declared are: {known}. "
                f'Add it to the class, as in formats = {{"{register}": "UQ2.8"}}.'
            )
        return self.coefficient

    def __post_init__(self) -> None:
        if not 2 <= self.bits <= MAX_BITS:
            raise ValueError(f"bits must be from 2 to {MAX_BITS}, not {self.bits}.")
        if not 2 <= self.accumulator_bits <= 64:
            raise ValueError(f"accumulator_bits must be from 2 to 64, not {self.accumulator_bits}.")
        if self.coefficient.max_code < self.coefficient.one or self.coefficient.bits > 32:
            raise ValueError(
                f"a coefficient must be able to hold 1.0 and have at most 32 bits, unlike {self.coefficient}."
            )
        for key, format in self.named:
            if format.bits > 32:
                raise ValueError(f"{key} may have at most 32 bits, unlike {format}.")
        if self.slope_bits is not None and not 2 <= self.slope_bits <= 32:
            raise ValueError(f"slope_bits must be from 2 to 32, not {self.slope_bits}.")
        if len(self.grid) != 2 or not all(2 <= nodes <= 256 for nodes in self.grid):
            raise ValueError(f"grid must be [columns, rows], each from 2 to 256, not {list(self.grid)}.")
        span = sum(count * width for count, width in self.segments)
        if any(min(run) < 1 for run in self.segments) or span & (span - 1) or span > 1 << MAX_TABLE_BITS:
            raise ValueError(f"segments must be positive and span a power of two up to 65536, not {span}.")
