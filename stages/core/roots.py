"""The square root of light, in which denoising and the fitted demosaic work.

There shot noise is the same at every level, and an error counts about as much as the eye makes of it.
Whatever the pixels' width, light has 26 bits to full scale and its root 13, in floats as in 32-bit integers.
"""

import threading
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.jit import kernel
from fixedpoint.lane_maths import root, within
from fixedpoint.lanes import number
from stages.arrays import Array, aligned_bytes
from stages.core.arithmetic import FloatRule, Rule, ShiftRule, wide
from stages.core.setup import Setup
from stages.core.stage_format import FormatError

ROOT_BITS = 13
LIGHT_BITS = 2 * ROOT_BITS
_HEADROOM = 2
MOST_LIGHT = 1 << (LIGHT_BITS + _HEADROOM)


class Workspace:
    """The numbers inside one stage, for one frame."""

    def __init__(self, setup: Setup) -> None:
        signal, self._fixed = setup.input, setup.fixed
        self.white = 1 << (LIGHT_BITS - max(signal.headroom - _HEADROOM, 0))
        """The light at full scale."""
        self.lift = self.white >> signal.bits if signal.integer else self.white
        """What turns a sample into light."""
        if not self.lift:
            raise FormatError(
                f"it takes {LIGHT_BITS + _HEADROOM} bits with headroom, not {signal.bits + signal.headroom}. "
                "Narrow the pixels."
            )
        largest = max(each.ceiling << each.signed for each in setup.inputs)
        self.finishing = setup.rule(self.lift.bit_length() - 1, max(2 * MOST_LIGHT // largest, 1))
        """The rule that turns light into a sample."""
        self.lanes: Rule = (
            ShiftRule(*np.zeros(4, np.int32)) if self._fixed else FloatRule(*np.ones(3, np.float32))
        )
        """Only selects the type of a kernel's lanes."""
        self._dtype = np.int32 if self._fixed else np.float32
        self._threads = threading.local()

    def numbers(self, values: ArrayLike, fraction_bits: int = 0) -> Any:
        """Floats as they are, or integers with this many fraction bits."""
        scaled = np.rint(np.ldexp(np.asarray(values, np.float64), fraction_bits)) if self._fixed else values
        return np.array(scaled, self._dtype, order="C")[()]

    def rule(self, bits: int, floor: int, ceiling: int) -> Rule:
        """The rule that drops ``bits`` from a sum of these numbers, and limits it."""
        if self._fixed:
            return ShiftRule(*np.array([1 << bits >> 1, bits, ceiling, floor], np.int32))
        return FloatRule(*np.array([2.0**-bits, ceiling, floor], np.float32))

    def array(self, name: str, *shape: int) -> Array:
        """This thread's scratch array of that name, with whatever it last held. It starts on a cache line."""
        known, size = vars(self._threads), 4 * prod(shape)
        if name not in known or known[name].size < size:
            known[name] = aligned_bytes(size)
            known[name].fill(0)
        view: Array = known[name][:size].view(self._dtype).reshape(shape)
        return view


@kernel
def take_roots(source: Array, top: int, left: int, lift: int, toe: Any, rule: Rule, out: Array) -> None:
    """Fill ``out`` from this corner of ``source``, as far as that reaches.

    Light is raised by ``toe``, so that noise below black has a root too.
    """
    for y in range(min(len(out), len(source) - top)):
        samples, roots = source[top + y, left:], out[y]
        for x in range(min(len(roots), len(samples))):
            roots[x] = number(root(within(wide(samples[x], rule) * lift + toe, 0, MOST_LIGHT)))
