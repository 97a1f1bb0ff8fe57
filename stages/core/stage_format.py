"""The widths and modes that a chip gives one stage."""

from dataclasses import dataclass

from fixedpoint.formats import QFormat
from fixedpoint.modes import Overflow, Rounding
from stages.core.signal import MAX_BITS

MAX_TABLE_BITS = 16
BORDERS = ("mirror", "symmetric", "repeat")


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
    rise_bits: int | None = None
    """The same where it is unsigned. The curve then cannot fall, and a steeper rise is held back."""
    grid: tuple[int, ...] = (33, 33)
    """Columns and rows of shading nodes."""
    ranges: tuple[tuple[float, float], ...] = ()
    """Where shading gains are stored in ``gain_bits``: the (low, high) that those may span, by index."""
    gain_bits: int = 8
    range_by_node: bool = False
    """Whether each node has a range of its own, which its colours share. If not, the grid has one."""
    border: str = "mirror"
    """What the stage reads beyond the frame: one of ``BORDERS``."""
    sensor_width: bool = False
    """Whether samples are as wide as the sensor's, so that ``bits`` is only the most that they may be."""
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
        for key in ("slope_bits", "rise_bits", "gain_bits"):
            if (width := getattr(self, key)) is not None and not 2 <= width <= 32:
                raise ValueError(f"{key} must be from 2 to 32, not {width}.")
        if self.border not in BORDERS:
            raise ValueError(f"border must be one of {', '.join(BORDERS)}, not {self.border!r}.")
        self._check_ranges()
        if len(self.grid) != 2 or not all(2 <= nodes <= 256 for nodes in self.grid):
            raise ValueError(f"grid must be [columns, rows], each from 2 to 256, not {list(self.grid)}.")
        span = sum(count * width for count, width in self.segments)
        if any(min(run) < 1 for run in self.segments) or span & (span - 1) or span > 1 << MAX_TABLE_BITS:
            raise ValueError(f"segments must be positive and span a power of two up to 65536, not {span}.")

    def _check_ranges(self) -> None:
        steps = 1 << self.gain_bits
        for low, high in self.ranges:
            span = high - low
            if (
                span not in [1 << power for power in range(self.gain_bits + 1)]
                or low * steps % span
                or low < 0
            ):
                raise ValueError(
                    f"a range must span 1, 2, 4 and so on, from one of its steps, unlike {[low, high]}."
                )
            if high > self.coefficient.real(self.coefficient.max_code + 1):
                raise ValueError(f"the coefficient {self.coefficient} cannot hold the range {[low, high]}.")
