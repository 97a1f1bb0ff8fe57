"""Looking up a rising table of bytes for 32 samples at once.

No vector unit reads a large table quickly. But a table that never falls is also the 255 places where it
rises, and those fit in registers, where eight comparisons find a sample's byte. That takes the 16-bit
permutations of AVX-512, so the loop is written in LLVM's own terms, and other processors leave it out.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixedpoint.starting import teach

WORDS = 32
"""In one register."""
REGISTERS = [1, 1, 1, 1, 1, 1, 2, 4]
"""For each bit of the byte, from the top: those that hold the stairs at which it may turn to one."""


def stairs_of(table: NDArray[Any]) -> NDArray[np.uint16]:
    """The registers for `climb`. There are none unless the table is of bytes that rise from 0 to 255."""
    if table.dtype != np.uint8 or (table[0], table[-1]) != (0, 255) or (table[1:] < table[:-1]).any():
        return np.empty((0, WORDS), np.uint16)
    # For each byte, the last index that gives less.
    below = table.searchsorted(np.arange(256, dtype=np.uint8)) - 1
    levels = [
        np.resize(below[128 >> bit :: 256 >> bit], WORDS * count) for bit, count in enumerate(REGISTERS)
    ]
    # Held so that an index beyond the stair carries into the top bit of their mean.
    return (0xFFFE - np.concatenate(levels)).astype(np.uint16).reshape(-1, WORDS)


def climb(red: Any, green: Any, blue: Any, stairs: Any, out: Any) -> int:
    """In a kernel, interleave the bytes of three rows of uint16. Gives the number of pixels that it did."""
    return 0


teach("fixedpoint.compiled.staircase")
