"""The statistics image: all that the control path sees of a frame."""

from dataclasses import dataclass

import numpy as np

from fixedpoint.formats import QFormat
from stages.arrays import Array, Floats, Mask

COLUMNS, ROWS = 384, 256
CLIPPED = 0.98
"""The share of full scale from which a sample counts as clipped. Sensors go soft just below white."""
CONTROL = QFormat(16, 16, signed=True)
"""The format in which integer firmware passes gains, matrices and weights between its parts."""


@dataclass(frozen=True, eq=False)
class Statistics:
    """Zone means of linear, black-subtracted, shading-corrected camera RGB, as the sensor is mounted."""

    rgb: Array
    """3×rows×columns: float32 from 0 to 1, or int32 codes from 0 to ``2**bits - 1``. Zero where not valid."""
    valid: Mask
    """False for zones that hold clipped or masked pixels."""
    bits: int | None = None
    """The width of the codes, at most 16, or None for floats."""
    ratios: bool = False
    """True where a chip gives each zone's R/G and B/G, and nothing of its brightness."""
    metered: Array | None = None
    """For exposure: 3×N camera colours from all over the frame, clipped ones too, as codes of 16 bits."""

    @property
    def image(self) -> Floats:
        """Rows × columns × 3 means from 0 to 1."""
        return np.moveaxis(self.real(), 0, -1)

    @property
    def shows_structure(self) -> bool:
        """Whether there are edges and highlights to see. If not, only the mean colour tells anything."""
        return not self.ratios and min(self.valid.shape) >= 4

    def real(self) -> Floats:
        """The means from 0 to 1, whichever the arithmetic."""
        return self.rgb if self.bits is None else (self.rgb / ((1 << self.bits) - 1)).astype(np.float32)
