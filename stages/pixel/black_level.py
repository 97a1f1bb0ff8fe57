"""Black-level subtraction."""

from dataclasses import dataclass

import numpy as np

from fixedpoint.formats import QFormat
from fixedpoint.maths import bit_length
from fixedpoint.rounding import shift_right
from stages.core.datapath import Datapath
from stages.core.scaling import scaling_step
from stages.core.stage import Register, Registers, Signal, Stage, Step

# Fraction bits matter on 8-bit sensors, where half a code tints the shadows.
LEVEL = QFormat(16, 4)


@dataclass(frozen=True)
class BlackLevel(Stage):
    """Subtract each channel's black level, and stretch its white level to full scale."""

    takes = (Signal.RAW,)
    gives = Signal.MOSAIC
    section = "black_level"
    multiplies = 1

    def check(self, path: Datapath) -> None:
        if path.format is not None:
            gain = path.format.coefficient
            path.shift_rule(gain.bits + 1, gain.max_code * path.input_max)

    def program(self, registers: Registers, path: Datapath) -> Step:
        if path.format is None:
            stretch = (1 / (registers.white - registers.black)).astype(np.float32)
            return scaling_step(stretch, -stretch * registers.black.astype(np.float32), path.rule(0, 0), {})

        # The stretch spans many octaves between sensors, so it is a mantissa and a shift.
        gain = path.format.coefficient
        black = LEVEL.quantize(registers.black)
        span = LEVEL.quantize(registers.white) - black
        full_scale = ((1 << path.format.bits) - 1) * LEVEL.one
        shift = bit_length(gain.max_code * int(span.min()) // full_scale) - 1
        # Rounded up, so that the white level reaches the largest code.
        gains = gain.fit(-(-(full_scale << max(shift, 0)) // span))
        offsets = -shift_right(black * gains, LEVEL.fraction_bits)
        shift = max(shift, 0)
        written = {
            "black": Register(black, LEVEL),
            "gain": Register(gains, gain),
            "shift": Register.whole(shift, 6),
        }
        return scaling_step(gains, offsets, path.shift_rule(shift, gain.max_code * path.input_max), written)
