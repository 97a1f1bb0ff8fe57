"""Finding defects by the noise model, and telling them from stars and detail.

A lens spreads any point of light over the adjacent samples, whatever their colours. A defect does not.
"""

from typing import Any

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lane_maths import dropped, larger, quotient, root, smaller, within
from stages.arrays import Array
from stages.core.arithmetic import Rule, finish, wide
from stages.core.root_noise import program_threshold
from stages.core.roots import MOST_LIGHT, Workspace
from stages.core.setup import Setup
from stages.core.stage import Step, Strip

REACH = 2
_CAUTION = 3


@kernel
def _mend_row(
    rows: Array, y: int, lift: Any, toe: Any, threshold: Any, light: Rule, rule: Rule, out: Array
) -> Any:
    far_up, up, mid, down, far_down = rows[y], rows[y + 1], rows[y + 2], rows[y + 3], rows[y + 4]
    count, zero = np.int32(0), wide(0, rule)
    for x in range(len(out)):
        north, south = wide(far_up[x + 2], rule), wide(far_down[x + 2], rule)
        west, value, east = wide(mid[x], rule), wide(mid[x + 2], rule), wide(mid[x + 4], rule)
        nw, ne = wide(far_up[x], rule), wide(far_up[x + 4], rule)
        sw, se = wide(far_down[x], rule), wide(far_down[x + 4], rule)
        high = larger(
            larger(larger(north, south), larger(west, east)), larger(larger(nw, ne), larger(sw, se))
        )
        low = smaller(
            smaller(smaller(north, south), smaller(west, east)), smaller(smaller(nw, ne), smaller(sw, se))
        )
        # The four adjacent samples, against the eight of their colours that lie a knight's move away.
        adjacent = wide(up[x + 2], rule) + down[x + 2] + mid[x + 1] + mid[x + 3]
        beside = wide(up[x], rule) + up[x + 4] + down[x] + down[x + 4]
        beyond = wide(far_up[x + 1], rule) + far_up[x + 3] + far_down[x + 1] + far_down[x + 3]
        glow = adjacent * 2 - beside - beyond

        level = root(within(wide(high, light) * lift + toe, 0, MOST_LIGHT))
        noise = wide(quotient(level * threshold * 2, lift), rule)
        is_bright = value > high
        excess, glow = value - high if is_bright else low - value, glow if is_bright else zero - glow
        # What detail or a point of light could account for. Noise alone accounts for some of their signs.
        explained = (high - low + larger(glow, 0)) * _CAUTION + dropped(larger(high, 0) - noise * 3, 1)
        is_defect = excess > larger(noise, explained)

        pair = north + south if abs(west - east) > abs(north - south) else west + east
        out[x], clipped = finish(pair if is_defect else value * 2, rule)
        count = np.int32(count + clipped)
    return count


@kernel
def _mend(
    source: Array,
    lift: Any,
    toe: Any,
    threshold: Any,
    light: Rule,
    rule: Rule,
    out: Array,
    saturations: Array,
) -> None:
    for plane in range(len(out)):
        for y in range(out.shape[1]):
            saturations[y] += _mend_row(source[plane], y, lift, toe, threshold, light, rule, out[plane, y])


def mending_step(setup: Setup, deviations: float) -> Step | None:
    if setup.input.layout.period > 2:
        setup.warn("it is skipped, since it needs a Bayer, monochrome or RGB frame.")
        return None
    space = Workspace(setup)
    noise, rule = program_threshold(setup, space, deviations), setup.rule(1, 64)
    lift = space.numbers(space.lift)

    def run(strip: Strip) -> None:
        _mend(strip.source, lift, *noise, space.lanes, rule, strip.out, strip.saturations)

    return Step(run, halo=REACH)
