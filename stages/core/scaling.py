"""A gain and an offset for each position of the colour filter cell. Three stages are built on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import number
from stages.arrays import Array
from stages.core.arithmetic import ACCUMULATOR, Rule, finish, wide
from stages.core.setup import Setup
from stages.core.stage import Step, Strip

# Stages that share a pass count their saturations in one 32-bit lane, so a run must not overflow a field.
_MOST_STAGES, _COUNT_BITS, _RUN = 3, 10, 960
_LARGEST_GAIN = 1 << 26


@kernel
def _scale(source: Array, terms: Array, rules: tuple[Rule, ...], out: Array, saturations: Array) -> None:
    planes, rows, width = out.shape
    period, run = terms.shape[1], terms.shape[4]
    for y in range(rows):
        first = second = third = np.int64(0)
        for plane in range(planes):
            gains, offsets = terms[plane, y % period, 0], terms[plane, y % period, 1]
            for start in range(0, width, run):
                samples, scaled, counts = source[plane, y, start:], out[plane, y, start:], np.int32(0)
                for x in range(min(run, width - start)):
                    value = wide(samples[x], rules[0])
                    for stage in range(len(rules)):
                        sample, clipped = finish(value * gains[stage, x] + offsets[stage, x], rules[stage])
                        value = wide(sample, rules[0])
                        counts = np.int32(counts + (clipped << _COUNT_BITS * stage))
                    scaled[x] = number(value)
                first += counts % (1 << _COUNT_BITS)
                second += (counts >> _COUNT_BITS) % (1 << _COUNT_BITS)
                third += counts >> 2 * _COUNT_BITS
        # Written once, since another thread may be at the same row for its own halo.
        for stage in range(len(rules)):
            saturations[y, stage] = (first, second, third)[stage]


@dataclass(frozen=True, eq=False)
class _Scaling:
    cells: Array
    """Planes × cell rows × (gain, offset) × stages × cell columns."""
    rules: tuple[Rule, ...]

    @cached_property
    def _terms(self) -> Array:
        """The cell, repeated along a run so that the loop vectorises."""
        *shape, period = self.cells.shape
        return self.cells.reshape(-1, period).repeat(_RUN // period, axis=0).reshape(*shape, -1)

    def __call__(self, strip: Strip) -> None:
        _scale(
            strip.source, self._terms, self.rules, strip.out, strip.saturations.reshape(-1, len(self.rules))
        )


class _ScalingStep(Step):
    run: _Scaling

    def merged(self, following: Step) -> Step | None:
        if not isinstance(following, _ScalingStep):
            return None
        rules = self.run.rules + following.run.rules
        if len(rules) > _MOST_STAGES or len(set(map(type, rules))) > 1:
            return None
        return _ScalingStep(_Scaling(np.concatenate([self.run.cells, following.run.cells], axis=3), rules))


def scaling_step(gains: Array, offsets: Array, rule: Rule) -> Step:
    """``sample × gain + offset``, with both given by plane, row and column of the cell."""
    cells = np.array([[gains], [offsets]], ACCUMULATOR[type(rule)]).transpose(2, 3, 0, 1, 4)
    return _ScalingStep(_Scaling(cells, (rule,)))


def gain_step(setup: Setup, values: Any, index: Array) -> Step:
    """Write the register ``gain``, and multiply each position of the cell by the one that ``index`` names.

    Stacked gains for red, green and blue get a row of colours each.
    """
    gains = setup.register("gain", values, within=(0, _LARGEST_GAIN))
    setup.give(gains=tuple((setup.registers["gain"].real * setup.input.gains).tolist()))
    cell = gains[index] if gains.ndim == 1 else gains.T[..., None]
    return scaling_step(cell, np.zeros(cell.shape), setup.product_rule())
