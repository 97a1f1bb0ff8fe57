"""A gain and an offset for each position of the colour filter cell. Three stages are built on it."""

from dataclasses import dataclass
from math import gcd
from typing import Any, NamedTuple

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
def scaled(samples: Any, terms: Array, rules: tuple[Rule, ...], phase: int, limited: Any, count: int) -> Any:
    """A vector through each stage. ``terms`` are its row's, and ``limited`` counts by stage, or is None."""
    value = wide(samples, rules[0])
    for stage in range(len(rules)):
        gain, offset = load(terms[0, stage], phase, LANES), load(terms[1, stage], phase, LANES)
        value, clipped = finish(value * gain + offset, rules[stage])
        if limited is not None:
            limited[stage] += count_true(clipped, count)
    return value


@inline
def scale_line(samples: Array, terms: Array, rules: tuple[Rule, ...], out: Array, limited: Array) -> None:
    tile, rest = terms.shape[2], len(samples) % LANES
    whole = len(samples) - rest
    # The vectors that share their terms come in turn, so that those stay in registers.
    for phase in range(0, tile, LANES):
        for x in range(phase, whole, tile):
            store(out, x, LANES, scaled(load(samples, x, LANES), terms, rules, phase, limited, LANES))
    if rest:
        store(out, whole, rest, scaled(load(samples, whole, rest), terms, rules, whole % tile, limited, rest))


@kernel
def _scale(source: Array, terms: Array, rules: tuple[Rule, ...], out: Array, saturations: Array) -> None:
    assume_distinct_arrays()
    for y in range(out.shape[1]):
        for plane in range(len(out)):
            scale_line(
                source[plane, y], terms[plane, y % terms.shape[1]], rules, out[plane, y], saturations[y]
            )


class Scaling(NamedTuple):
    terms: Array
    """Planes × cell rows × (gain, offset) × stages × the cell's columns, repeated to fill whole vectors."""
    rules: tuple[Rule, ...]

    def step(self) -> "ScalingStep":
        return ScalingStep(self.run, scaling=self)

    def run(self, strip: Strip) -> None:
        _scale(strip.source, *self, strip.out, strip.saturations.reshape(-1, len(self.rules)))


@dataclass(frozen=True, eq=False, kw_only=True)
class ScalingStep(Step):
    """A kernel after it may call `scaled` itself, on samples that it has just read."""

    scaling: Scaling

    def merged(self, following: Step) -> Step | None:
        if not isinstance(following, ScalingStep):
            return None
        rules = self.scaling.rules + following.scaling.rules
        if len(rules) > _MOST_STAGES or len(set(map(type, rules))) > 1:
            return None
        own, others = self.scaling.terms, following.scaling.terms
        planes, rows, _, stages, tile = own.shape
        terms = np.empty((planes, max(rows, others.shape[1]), 2, len(rules), tile), own.dtype)
        terms[..., :stages, :], terms[..., stages:, :] = own, others  # Stacked gains have more rows.
        return Scaling(terms, rules).step()


def scaling_step(gains: Array, offsets: Array, rule: Rule) -> Step:
    """``sample × gain + offset``, with both given by plane, row and column of the cell."""
    planes, rows, period = gains.shape
    terms = np.empty((planes, rows, 2, LANES // gcd(period, LANES), period), ACCUMULATOR[type(rule)])
    terms[:, :, 0], terms[:, :, 1] = gains[:, :, None], offsets[:, :, None]
    return Scaling(terms.reshape(planes, rows, 2, 1, -1), (rule,)).step()


def gain_step(setup: Setup, values: Any, index: Array) -> Step:
    """Write the register ``gain``, and multiply each position of the cell by the one that ``index`` names.

    Stacked gains for red, green and blue get a row of colours each.
    """
    gains = setup.register("gain", values, within=(0, _LARGEST_GAIN))
    setup.give(gains=tuple((setup.registers["gain"].real * setup.input.gains).tolist()))
    cell = gains[index] if gains.ndim == 1 else gains.T[..., None]
    return scaling_step(cell, np.zeros(cell.shape), setup.product_rule())
