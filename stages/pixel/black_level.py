"""Black-level subtraction."""

from dataclasses import dataclass

import numpy as np

from fixedpoint.formats import QFormat
from fixedpoint.maths import bit_length
from fixedpoint.rounding import shift_right
from stages.core.scaling import scaling_step
from stages.core.setup import RegisterError, Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step

# They matter on 8-bit sensors, where half a code tints the shadows.
_FRACTION_BITS = 4
LEVEL_STEPS = 1 << _FRACTION_BITS
_MOST_SHIFT = 40


@dataclass(frozen=True)
class BlackLevel(Stage):
    """Subtract each channel's black level, and stretch its white level to full scale."""

    signed: bool = False
    """Whether to keep the noise that lies below black, so that averaging it later gives true black."""

    takes = Kind.RAW
    gives = Kind.MOSAIC
    section = "black_level"
    applies = {"black_level": "black", "white_level": "gain"}
    multiplies = 1

    def program(self, setup: Setup) -> Step:
        setup.give(signed=self.signed, headroom=0)
        context, make = setup.context, _in_integers if setup.fixed else _in_floats
        levels = context.black_level.shape, context.black_level.tobytes(), context.white_level.tobytes()
        return setup.once((self, levels), lambda: make(setup))


def _in_floats(setup: Setup) -> Step:
    context = setup.context
    black = setup.register("black", context.black_level, within=(0, setup.input.white))
    span = context.white_level - setup.registers["black"].real
    _check_span(span.min(), setup)
    stretch = setup.register("gain", 1 / np.maximum(span, 1), within=(0, 1))
    return scaling_step(stretch, -stretch * black, setup.rule())


def _in_integers(setup: Setup) -> Step:
    """The stretch spans many octaves between sensors, so it is a mantissa and a shift."""
    assert setup.format is not None
    context, level, mantissa = (
        setup.context,
        QFormat(setup.input.bits, _FRACTION_BITS),
        setup.format.coefficient,
    )
    black = setup.codes("black", level.quantize(context.black_level), level, level.one)
    span = level.quantize(context.white_level) - black
    _check_span(span.min() / level.one, setup)
    if (stretch := setup.adopt("gain")) is not None:
        if stretch.size != span.size or not ((stretch >= 2.0**-25) & (stretch <= 1)).all():
            raise RegisterError(f"gain takes {span.size} values of 1 / (white − black), each at most 1.")
        span = np.rint(level.one / stretch).astype(np.int64).reshape(span.shape)
    span, full_scale = np.maximum(span, level.one), setup.output.white * level.one
    shift = max(bit_length(mantissa.max_code * int(span.min()) // full_scale) - 1, 0)
    shift = int(setup.codes("shift", shift, QFormat(6, 0)))
    if "shift" in setup.given and shift > _MOST_SHIFT:
        raise RegisterError(f"shift may be at most {_MOST_SHIFT}, not {shift}.")
    # Rounded up, so that the white level reaches the largest code.
    most = mantissa.max_code + ("shift" in setup.given)  # Only a shift that was given can saturate it.
    stretches = [min(-(-(full_scale << shift) // each), most) for each in span.ravel().tolist()]
    gains = setup.codes("gain", np.reshape(stretches, span.shape), mantissa, setup.output.white << shift)
    offsets = -shift_right(black * gains, _FRACTION_BITS)
    largest = mantissa.max_code * (setup.input.ceiling << setup.input.signed)
    return scaling_step(gains, offsets, setup.shift_rule(shift, largest))


def _check_span(span: float, setup: Setup) -> None:
    if span <= 0 and "gain" not in setup.given:
        raise RegisterError(f"black must lie below the white level, {setup.context.white_level.min():g}.")
