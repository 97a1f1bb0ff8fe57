"""A gain and an offset for each position of the colour filter cell. Three stages are built on it."""

from collections.abc import Mapping

import numpy as np

from fixedpoint.jit import kernel
from stages.arrays import Array
from stages.pixel.arithmetic import ACCUMULATOR, Rule, finish, wide
from stages.pixel.datapath import Datapath
from stages.pixel.stage import Register, Step, Strip

# The cell is repeated this often along a row: enough for long vector loops, little enough to stay in cache.
_REPEATS = 512


@kernel
def _scale(source: Array, gains: Array, offsets: Array, rule: Rule, out: Array, saturations: Array) -> None:
    planes, rows, width = out.shape
    period, run = gains.shape[1:]
    for y in range(rows):
        count = np.int32(0)
        for plane in range(planes):
            gain, offset = gains[plane, y % period], offsets[plane, y % period]
            for start in range(0, width, run):
                samples, scaled = source[plane, y, start:], out[plane, y, start:]
                for x in range(min(run, width - start)):
                    scaled[x], clipped = finish(wide(samples[x], rule) * gain[x] + offset[x], rule)
                    count = np.int32(count + clipped)
        saturations[y] = count


def scaling_step(gains: Array, offsets: Array, rule: Rule, registers: Mapping[str, Register]) -> Step:
    """``sample × gain + offset``, with both given by plane, row and column of the cell."""
    gain_rows, offset_rows = (
        np.tile(cell.astype(ACCUMULATOR[type(rule)]), _REPEATS) for cell in (gains, offsets)
    )

    def run(strip: Strip) -> None:
        _scale(strip.source, gain_rows, offset_rows, rule, strip.out, strip.saturations)

    return Step(run, registers)


def gain_step(values: Array, index: Array, path: Datapath) -> Step:
    """Multiply each position of the cell by the one of ``values`` that ``index`` names."""
    gains = path.coefficients(values)
    registers = {}
    if path.format is not None:
        register = path.format.coefficient
        registers["gain"] = Register(gains - register.one * path.format.stored_minus_one, register)
    return scaling_step(gains[index], np.zeros(index.shape), path.product_rule(), registers)
