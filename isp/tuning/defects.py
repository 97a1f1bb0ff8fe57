"""The pixels of one sensor that are known to be bad."""

from dataclasses import dataclass

import numpy as np

from isp.base.errors import warn
from isp.frame import RawFrame
from stages.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class DefectMap:
    size: tuple[int, int]
    """The width and height of the frames that it holds for."""
    places: Array
    """N×2: the row and column of each."""

    def __post_init__(self) -> None:
        if len(self.size) != 2 or not all(type(side) is int and side > 0 for side in self.size):
            raise ValueError("the defect map needs a width and a height.")
        places = self.places
        is_list = places.dtype.kind in "iu" and places.shape[1:] == (2,)
        if not is_list or not ((places >= 0) & (places < self.size[::-1])).all():
            raise ValueError("the defects must be rows and columns within the frame.")

    def mask_for(self, frame: RawFrame) -> Mask | None:
        """H×W, true at each defect. None if there is none, or if the map is for another size."""
        if not len(self.places):
            return None
        if (frame.width, frame.height) != self.size:
            warn(
                f"the tuning's defects are for frames of {self.size[0]}×{self.size[1]}, so they stay in "
                f"those of {frame.width}×{frame.height}. Calibrate with --dark in this mode of the sensor."
            )
            return None
        mask = np.zeros(self.size[::-1], bool)
        mask[tuple(self.places.T)] = True
        return mask
