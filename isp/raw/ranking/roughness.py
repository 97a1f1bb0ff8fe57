"""How rough a file's pixels are under a layout. The right one makes a picture, which is smooth."""

from dataclasses import dataclass
from math import lcm

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from isp.raw.packing import Bytes, Packing
from stages.arrays import Array

_PATCH_PIXELS = 16
# The share of a row that is sampled, since padding may follow.
_UNPADDED = 0.75
_GOLDEN = 0.6180339887498949


@dataclass(frozen=True)
class Roughness:
    """Bits for each byte of the file that it takes to code a pixel from its neighbours of the same colour."""

    across: float
    """From the pixel two to the left."""
    down: float
    """From the pixel two rows up."""
    aside: float
    """From a pixel two rows up and far to the side, which is no worse than ``down`` unless rows line up."""

    @property
    def mean(self) -> float:
        return (self.across + self.down) / 2


def cell_of(packing: Packing) -> tuple[int, int]:
    """The pixels and the bytes after which both the packing and a Bayer row repeat."""
    pixels = lcm(packing.pixels, 2)
    return pixels, packing.row_bytes(pixels)


def roughness(rows: Bytes, packing: Packing, patches: int) -> Roughness | None:
    """Measured on patches that lie at the same places under any packing. None for a tiny frame."""
    height, length = rows.shape
    patch, cell = packing.row_bytes(_PATCH_PIXELS), cell_of(packing)[1]
    if height < 3 or length < patch:
        return None
    index = np.arange(patches)
    y = 2 + index * (height - 2) // patches
    last = max(int(length * _UNPADDED) - patch, 0)
    x, far = (((index * _GOLDEN + shift) % 1 * last).astype(int) // cell * cell for shift in (0, _GOLDEN))
    windows = sliding_window_view(rows, patch, axis=1)
    samples = packing.unpack(np.stack([windows[y, x], windows[y - 2, x], windows[y - 2, far]]))
    here, above, aside = samples.astype(np.int64) >> unused_low_bits(samples)
    steps = here[:, 2:] - here[:, :-2], here - above, here - aside
    return Roughness(*(_entropy(each) * packing.pixels / packing.length for each in steps))


def unused_low_bits(samples: Array) -> int:
    used = int(np.bitwise_or.reduce(samples, axis=None))
    return (used & -used).bit_length() - 1 if used else 0


def _entropy(steps: Array) -> float:
    """Of a code that gives each step's length in bits, and then its sign and lower bits as they are."""
    lengths = np.frexp(np.abs(steps.ravel()).astype(np.float32))[1]
    shares = np.bincount(lengths) / lengths.size
    shares = shares[shares > 0]
    return float(lengths.mean() - shares @ np.log2(shares))
