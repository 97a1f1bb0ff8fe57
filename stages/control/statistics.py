"""The statistics: all that the control path sees of a frame."""

from dataclasses import dataclass

import numpy as np

from fixedpoint.formats import QFormat
from stages.arrays import Array, Codes, Floats, Mask
from stages.control.near_white import Window

COLUMNS, ROWS = 384, 256
TINY = 150
"""The tiny image, which the meter and the side path read, has this many points each way."""
MEAN_BITS = 16
COUNT = QFormat(17, 0)
"""Holds the number of fine zones in a coarse one."""
MIN_ZONES = 4
"""With fewer rows or columns than this, only the mean colour tells anything."""
CLIPPED = 0.98
"""The share of full scale from which a sample counts as clipped. Sensors go soft just below white."""
CONTROL = QFormat(16, 16, signed=True)
"""The format in which integer firmware passes gains, matrices and weights between its parts."""


@dataclass(frozen=True, eq=False)
class Meter:
    """What exposure reads, in integers whichever the arithmetic. Clipped points count; masked ones do not."""

    histogram: Codes
    """The points by their largest channel, in bins of one width from black to white."""
    means: Codes
    """Rows × columns of mean green, from 0 to ``2**bits - 1``."""
    counts: Codes
    """The points behind each mean."""
    bits: int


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
    grouped: Codes | None = None
    """On a coarser grid, how many fine zones each mean is of."""
    meter: Meter | None = None
    window: Window | None = None
    """On a chip with a near-white window, the registers that the zones were measured with."""
    thumbnail: Array | None = None
    """For local tone: the tiny image as 3×rows×columns codes of 16 bits, with clipped and masked points."""

    @property
    def counts(self) -> Codes:
        """The fine zones behind each mean: none where it is not valid."""
        return self.valid.astype(np.int64) if self.grouped is None else self.grouped * self.valid

    @property
    def image(self) -> Floats:
        """Rows × columns × 3 means from 0 to 1."""
        return np.moveaxis(self.real(), 0, -1)

    @property
    def shows_structure(self) -> bool:
        """Whether there are edges and highlights to see."""
        return not self.ratios and min(self.valid.shape) >= MIN_ZONES

    def real(self) -> Floats:
        """The means from 0 to 1, whichever the arithmetic."""
        return self.rgb if self.bits is None else (self.rgb / ((1 << self.bits) - 1)).astype(np.float32)
