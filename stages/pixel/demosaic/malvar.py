"""Malvar, He and Cutler (2004): bilinear interpolation, corrected by the Laplacian of the centre's colour."""

import numpy as np

from fixedpoint.jit import kernel
from stages.arrays import Array, Codes
from stages.pixel.arithmetic import Rule, finish, wide

REACH = 2
FRACTION_BITS = 4
# The largest sum of positive weights in a filter, in sixteenths. The negative ones sum to less.
WEIGHT = 28


@kernel
def malvar(source: Array, colors: Codes, correction: int, rule: Rule, out: Array, saturations: Array) -> None:
    """Demosaic a Bayer strip. ``correction`` is 1, or 0 for plain bilinear interpolation."""
    gain, sixteen = wide(correction, rule), wide(16, rule)
    two, three, four = wide(2, rule), wide(3, rule), wide(4, rule)
    for y in range(out.shape[1]):
        green_phase = np.int32(colors[y & 1, 1] == 1)
        row_color = colors[y & 1, 1 - green_phase]
        own, green, other = out[row_color, y], out[1, y], out[2 - row_color, y]
        up2, up, mid = source[0, y], source[0, y + 1], source[0, y + 2]
        down, down2 = source[0, y + 3], source[0, y + 4]
        count = np.int32(0)
        # Computing both kinds of site and selecting keeps every load contiguous, so the loop vectorises.
        for x in range(out.shape[2]):
            center = wide(mid[x + 2], rule)
            twice = wide(two * center, rule)
            across = wide(wide(mid[x + 1], rule) + wide(mid[x + 3], rule), rule)
            along = wide(wide(up[x + 2], rule) + wide(down[x + 2], rule), rule)
            corners = wide(up[x + 1], rule) + wide(up[x + 3], rule)
            corners = wide(corners + wide(down[x + 1], rule) + wide(down[x + 3], rule), rule)
            bend_x = wide(twice - wide(mid[x], rule) - wide(mid[x + 4], rule), rule)
            bend_y = wide(twice - wide(up2[x + 2], rule) - wide(down2[x + 2], rule), rule)
            bend_corners = wide(two * (two * twice - corners), rule)

            on_green = (np.int32(x) & 1) == green_phase
            if on_green:
                first = wide(two * four * across + gain * (bend_corners + two * bend_x - bend_y), rule)
                second = wide(two * four * along + gain * (bend_corners + two * bend_y - bend_x), rule)
            else:
                first = wide(four * (across + along) + gain * two * (bend_x + bend_y), rule)
                second = wide(four * corners + gain * three * (bend_x + bend_y), rule)
            known, clipped_known = finish(sixteen * center, rule)
            filled, clipped_first = finish(first, rule)
            other[x], clipped_second = finish(second, rule)
            own[x] = filled if on_green else known
            green[x] = known if on_green else filled
            count = np.int32(count + clipped_known + clipped_first + clipped_second)
        saturations[y] = count
