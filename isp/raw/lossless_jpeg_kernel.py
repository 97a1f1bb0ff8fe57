"""The inner loop of lossless JPEG: Huffman codes to differences to samples (ITU-T T.81, Annex H)."""

from typing import Any

import numpy as np

from fixedpoint.jit import inline, kernel
from stages.arrays import Array

PADDING = bytes(8)
DAMAGED_CODES = -1


@inline
def _signed(value: Any) -> Any:
    """Numba's ``int`` would keep a narrow unsigned type."""
    return np.int64(value)


@inline
def _prediction(predictor: int, left: int, above: int, corner: int) -> int:
    if predictor == 2:
        return above
    if predictor == 3:
        return corner
    if predictor == 4:
        return left + above - corner
    if predictor == 5:
        return left + ((above - corner) >> 1)
    if predictor == 6:
        return above + ((left - corner) >> 1)
    return (left + above) >> 1


@kernel
def decode_interval(
    data: Array, tables: Array, predictor: int, first: int, widest_extra_bits: int, out: Array
) -> int:
    """Fill the rows of one restart interval. Returns the bits used, or ``DAMAGED_CODES``.

    ``data`` is free of stuffed bytes and ends in ``PADDING``. ``tables`` has a row for each component, which
    takes the next 16 bits to 256 × the code's length + the difference's width, or to 0 if they are no code.
    """
    components, position, held, count = len(tables), 0, 0, 0
    for row in range(out.shape[0]):
        component = 0
        for column in range(out.shape[1]):
            if count < 32:
                if position + 4 > len(data):
                    return DAMAGED_CODES
                held &= 0x7FFFFFFF
                for index in range(4):
                    held = held << 8 | _signed(data[position + index])
                position, count = position + 4, count + 32
            entry = _signed(tables[component, held >> (count - 16) & 0xFFFF])
            if entry == 0:
                return DAMAGED_CODES
            width = entry & 0xFF
            if width == 16:
                count -= (entry >> 8) + widest_extra_bits
                difference = 32768
            else:
                count -= (entry >> 8) + width
                mask = (1 << width) - 1
                difference = held >> count & mask
                difference -= mask if 2 * difference <= mask else 0
            if column < components:
                predicted = _signed(out[row - 1, column]) if row else first
            else:
                predicted = _signed(out[row, column - components])
                if row and predictor != 1:
                    above, corner = _signed(out[row - 1, column]), _signed(out[row - 1, column - components])
                    predicted = _prediction(predictor, predicted, above, corner)
            out[row, column] = (predicted + difference) & 0xFFFF
            component = component + 1 if component + 1 < components else 0
    return 8 * position - count
