"""A gain and an offset for each position of the colour filter cell. Three stages are built on it."""

from dataclasses import dataclass
from functools import cached_property
from math import gcd
from typing import Any

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import assume_distinct_arrays
from fixedpoint.vectors import LANES, count_true, load, store
from stages.arrays import Array
from stages.core.arithmetic import ACCUMULATOR, Rule, finish, wide
from stages.core.setup import Setup
from stages.core.stage import Step, Strip

_MOST_STAGES = 3
_LARGEST_GAIN = 1 << 26


@inline
def _scale_vector(
    samples: Array,
    terms: Array,
    rules: tuple[Rule, ...],
    out: Array,
    limited: Array,
    phase: int,
    x: int,
    count: int,
) -> None:
    value = wide(load(samples, x, count), rules[0])
    for stage in range(len(rules)):
        gain, offset = load(terms[0, stage], phase, LANES), load(terms[1, stage], phase, LANES)
        value, clipped = finish(value * gain + offset, rules[stage])
        limited[stage] += count_true(clipped, count)
    store(out, x, count, value)


@kernel
def _scale(source: Array, terms: Array, rules: tuple[Rule, ...], out: Array, saturations: Array) -> None:
    assume_distinct_arrays()
    planes, rows, width = out.shape
    period, tile, rest = terms.shape[1], terms.shape[4], width % LANES
    whole = width - rest
    for y in range(rows):
        for plane in range(planes):
            samples, own, scaled = source[plane, y], terms[plane, y % period], out[plane, y]
            # The vectors that share their terms come in turn, so that those stay in registers.
            for phase in range(0, tile, LANES):
                for x in range(phase, whole, tile):
                    _scale_vector(samples, own, rules, scaled, saturations[y], phase, x, LANES)
            if rest:
                _scale_vector(samples, own, rules, scaled, saturations[y], whole % tile, whole, rest)


@dataclass(frozen=True, eq=False)
class _Scaling:
    cells: Array
    """Planes × cell rows × (gain, offset) × stages × cell columns."""
    rules: tuple[Rule, ...]

    @cached_property
    def _terms(self) -> Array:
        """The cell, repeated until it fills whole vectors."""
        *shape, period = self.cells.shape
        return self.cells.reshape(-1, period).repeat(LANES // gcd(period, LANES), axis=0).reshape(*shape, -1)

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
