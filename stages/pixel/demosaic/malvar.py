"""Malvar, He and Cutler (2004): bilinear interpolation, corrected by the Laplacian of the centre's colour."""

import numpy as np

from fixedpoint.jit import kernel
from stages.arrays import Array, Codes
from stages.core.arithmetic import Rule, finish, wide

REACH = 2
FRACTION_BITS = 4
# The largest sum of positive weights in a filter, in sixteenths. The negative ones sum to less.
WEIGHT = 28


@kernel
def malvar(source: Array, colors: Codes, correction: int, rule: Rule, out: Array, saturations: Array) -> None:
    """Demosaic a Bayer strip. ``correction`` is 1, or 0 for plain bilinear interpolation."""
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
            across = wide(mid[x + 1], rule) + mid[x + 3]
            along = wide(up[x + 2], rule) + down[x + 2]
            corners = wide(up[x + 1], rule) + up[x + 3] + down[x + 1] + down[x + 3]
            bend_x = 2 * center - mid[x] - mid[x + 4]
            bend_y = 2 * center - up2[x + 2] - down2[x + 2]
            bend_corners = 4 * center - corners

            on_green = np.int32(x & 1) == green_phase
            if on_green:
                first, first_fix = 8 * across, 2 * (bend_corners + bend_x) - bend_y
                second, second_fix = 8 * along, 2 * (bend_corners + bend_y) - bend_x
            else:
                first, first_fix = 4 * (across + along), 2 * (bend_x + bend_y)
                second, second_fix = 4 * corners, 3 * (bend_x + bend_y)
            known, clipped_known = finish(16 * center, rule)
            filled, clipped_first = finish(first + correction * first_fix, rule)
            other[x], clipped_second = finish(second + correction * second_fix, rule)
            own[x] = filled if on_green else known
            green[x] = known if on_green else filled
            count = np.int32(count + clipped_known + clipped_first + clipped_second)
        saturations[y] = count
