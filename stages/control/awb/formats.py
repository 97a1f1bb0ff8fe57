"""The word lengths of the white balance firmware."""

from dataclasses import dataclass, fields

from fixedpoint.formats import QFormat
from stages.control.statistics import CONTROL

# With these, and statistics of at most 16 bits, no 64-bit accumulator can overflow.
_MAX_INTEGER_BITS = 8


@dataclass(frozen=True)
class AwbFormats:
    """How the stored parameters are quantised. Values between the steps have 16 fraction bits."""

    lut: QFormat = QFormat(4, 12, signed=True)
    """Entries of the projective and APAP-LUT matrices."""
    threshold: QFormat = QFormat(6, 10, signed=True)
    """The trees' thresholds."""
    filter: QFormat = QFormat(3, 5, signed=True)
    """Taps of the log-chroma filter."""
    bias: QFormat = QFormat(8, 8, signed=True)
    """That filter's bias."""

    def __post_init__(self) -> None:
        for field in fields(self):
            chosen: QFormat = getattr(self, field.name)
            if (
                not chosen.signed
                or chosen.integer_bits > _MAX_INTEGER_BITS
                or chosen.fraction_bits > CONTROL.fraction_bits
            ):
                raise ValueError(
                    f"the white balance format {field.name} = {chosen} must be signed, with at most "
                    f"{_MAX_INTEGER_BITS} integer and {CONTROL.fraction_bits} fraction bits."
                )
