"""Finding the noise in overlapping blocks of cosines (after Yu and Sapiro 2011).

Each 2×2 cell of roots becomes a sum and three differences. Blocks of 8×8 cells, two cells apart, go through
a cosine transform. A coefficient counts as noise as far as it and its four neighbours are weak. Only that
noise is transformed back, so rounding in the transforms cannot touch the picture.

Every step runs along *groups* of 4×2 pixels, one for each block, so that all loads are contiguous.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fixedpoint.jit import inline, kernel
from fixedpoint.lane_maths import dropped, quotient, root, within
from fixedpoint.lanes import assume_distinct_arrays, number
from fixedpoint.products import multiply
from stages.arrays import Array
from stages.core.arithmetic import Rule, finish, wide
from stages.core.roots import MOST_LIGHT, Workspace, take_roots
from stages.pixel.denoise import cosines
from stages.pixel.denoise.variance import Noise, variance_at

STEP, REACH = 4, 16
_GROUPS = 80  # Across one tile, whose arrays stay in cache.
_LANES = 4 * _GROUPS
MARGIN = 3  # A block is four groups wide.
_TILE_WIDTH = 4 * (_GROUPS - 2 * MARGIN)

_SIGNS = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])
# From a group's (row, cell, column) to its (cell, channel).
_MIX = np.einsum("pq,cyx->pcyqx", np.eye(2), _SIGNS.reshape(4, 2, 2)).reshape(8, 8)


class _Tile(NamedTuple):
    """Matrices, and scratch arrays. A row's lanes are the four channels of each group."""

    mix: Array
    across: Array
    back: Array
    unmix: Array
    mixed: Array
    windows: Array
    """``mixed`` as the eight cells of each block."""
    rows: Array
    """Horizontal frequency × a ring of eight rows × lanes."""
    spectra: Array
    """Horizontal frequency × (vertical frequency and lanes)."""
    sums: Array
    """The noise so far, by horizontal frequency × (row and lanes). The first two rows are complete."""
    taps: Array
    overlaps: Array
    """``taps`` as what four blocks give to each group."""
    blocks: Array
    """By lane: σ, the slope of its ramp, and the root's bias by position and by channel."""


def _tile(space: Workspace) -> _Tile:
    matrix = space.numbers(cosines.MATRIX, cosines.BITS)
    mixed, taps = space.array("mixed", 9, _GROUPS), space.array("taps", 9, _LANES)
    return _Tile(
        mix=space.numbers(_MIX[:, None]),
        across=matrix.reshape(8, 4, 2),
        back=matrix.T.copy().reshape(8, 1, 8),
        # Sixteen blocks cover each pixel, and mixing twice multiplies by four.
        unmix=space.numbers(np.repeat(_MIX.T[:, None], 4, axis=1) / 64, 6),
        mixed=mixed[:8],
        windows=as_strided(mixed, (4, 2, _LANES), (4, 4 * _LANES, 4)),
        rows=space.array("rows", 8, 9, _LANES),  # A ninth row spreads them over the cache's sets.
        spectra=space.array("spectra", 8, 9 * _LANES),
        sums=space.array("sums", 8, 9 * _LANES),
        taps=taps[:8],
        overlaps=as_strided(taps[0, MARGIN:], (4, 8, _GROUPS), (4 * (2 * _LANES - 1), 4 * _GROUPS, 4)),
        blocks=space.array("blocks", 4, _LANES),
    )


@kernel
def _split(roots: Array, phases: Array) -> None:
    assume_distinct_arrays()
    for y in range(len(roots)):
        row, first = y >> 1, (y & 1) * 4
        for x in range(_GROUPS):
            phases[row, first, x], phases[row, first + 1, x] = roots[y, 4 * x], roots[y, 4 * x + 1]
            phases[row, first + 2, x], phases[row, first + 3, x] = roots[y, 4 * x + 2], roots[y, 4 * x + 3]


@inline
def _mixed(lanes: Array, x: int, across: int, down: int, rule: Rule) -> Any:
    """One row of the signs, which turn a cell's positions into channels and back."""
    upper = wide(lanes[x + _GROUPS], rule) * across + lanes[x]
    return upper + (wide(lanes[x + 3 * _GROUPS], rule) * across + lanes[x + 2 * _GROUPS]) * down


@kernel
def _judge(means: Array, variances: Array, first: int, toe: Any, rule: Rule, blocks: Array) -> None:
    """Fill ``blocks`` from the means of a row of blocks."""
    black, sigmas, slopes, biases = root(wide(toe, rule)), blocks[0], blocks[1], blocks[2]
    for site in range(4):
        across, down = 1 - 2 * (site & 1), 1 - (site & 2)
        bright, dark = variances[0, site, first:], variances[1, site, first:]
        own, bias = slopes[site * _GROUPS :], biases[site * _GROUPS :]
        for x in range(_GROUPS):
            level = within(dropped(_mixed(means, x, across, down, rule), 5), black, 1 << 15)
            variance = variance_at(level, black, wide(bright[x], rule), wide(dark[x], rule))
            own[x], bias[x] = number(variance), number(quotient(4 * variance, level))
    for x in range(_GROUPS):
        sigma = root(_mixed(slopes, x, 1, 1, rule) + 1)
        slope = quotient(wide(1 << 26, rule), 12 * sigma)
        for channel in range(4):
            sigmas[x + channel * _GROUPS], slopes[x + channel * _GROUPS] = number(sigma), number(slope)
            means[x + channel * _GROUPS] = number(sigma)  # A mean says nothing about its neighbours.
    for channel in range(4):
        across, down, lifts = 1 - 2 * (channel & 1), 1 - (channel & 2), blocks[3, channel * _GROUPS :]
        for x in range(_GROUPS):
            lifts[x] = number(_mixed(biases, x, across, down, rule))


@kernel
def _transform(rows: Array, oldest: int, rule: Rule, spectra: Array) -> None:
    assume_distinct_arrays()
    for x in range(_LANES):
        a, b = wide(rows[oldest & 7, x], rule), wide(rows[oldest + 1 & 7, x], rule)
        c, d = wide(rows[oldest + 2 & 7, x], rule), wide(rows[oldest + 3 & 7, x], rule)
        e, f = wide(rows[oldest + 4 & 7, x], rule), wide(rows[oldest + 5 & 7, x], rule)
        g, h = wide(rows[oldest + 6 & 7, x], rule), wide(rows[oldest + 7 & 7, x], rule)
        spectrum = cosines.forward((a, b, c, d, e, f, g, h))
        for v in range(8):
            spectra[x + v * _LANES] = number(spectrum[v])


@inline
def _noise_in(column: Any, x: int, v: int, sigma: Any, slope: Any, rule: Rule) -> Any:
    """All of a coefficient where the mean magnitude about it is under 5/6 σ, and none of it from 17/6 σ."""
    west, own, east = column
    at, north, south = x + v * _LANES, x + abs(v - 1) * _LANES, x + (7 - abs(6 - v)) * _LANES
    value = wide(own[at], rule)
    around = abs(wide(west[at], rule)) + abs(wide(east[at], rule))
    around = around + abs(wide(own[north], rule)) + abs(wide(own[south], rule))
    weakness = within(17 * sigma - 2 * abs(value) - around, 0, 12 * sigma)
    return dropped(value * dropped(weakness * slope, 18), 8)


@kernel
def _shrink(column: Any, has_mean: bool, blocks: Array, rule: Rule, sums: Array) -> None:
    """Add the noise of one horizontal frequency to ``sums``, which move up two rows."""
    assume_distinct_arrays()
    for x in range(_LANES):
        sigma, slope, lift = wide(blocks[0, x], rule), wide(blocks[1, x], rule), wide(blocks[3, x], rule)
        a, b = _noise_in(column, x, 0, sigma, slope, rule), _noise_in(column, x, 1, sigma, slope, rule)
        c, d = _noise_in(column, x, 2, sigma, slope, rule), _noise_in(column, x, 3, sigma, slope, rule)
        e, f = _noise_in(column, x, 4, sigma, slope, rule), _noise_in(column, x, 5, sigma, slope, rule)
        g, h = _noise_in(column, x, 6, sigma, slope, rule), _noise_in(column, x, 7, sigma, slope, rule)
        # The mean of roots lies below the root of the mean, which would darken and tint the shadows.
        noise = cosines.backward((0 - lift if has_mean else a, b, c, d, e, f, g, h))
        for y in range(8):
            sums[x + y * _LANES] = number(noise[y] + sums[x + (y + 2) * _LANES] if y < 6 else noise[y])


@kernel
def _find_noise(phases: Array, first_block: int, left: int, noise: Noise, rule: Rule, tile: _Tile) -> None:
    """Turn a tile's roots into their noise. Every second row completes a row of blocks."""
    spectra, sums = tile.spectra, tile.sums
    for y in range(len(phases)):
        multiply(tile.mix, phases[y : y + 1], tile.mixed, False, 0, 0)
        multiply(tile.across, tile.windows, tile.rows[:, y & 7], False, cosines.BITS, 0)
        if y < 7 or not y & 1:
            continue
        for u in range(8):
            _transform(tile.rows[u], y + 1, rule, spectra[u])
        variances = noise.variances[noise.nodes[first_block + (y - 7) // 2]]
        _judge(spectra[0], variances, left, noise.toe, rule, tile.blocks)
        for u in range(8):
            column = spectra[abs(u - 1)], spectra[u], spectra[7 - abs(6 - u)]
            _shrink(column, u == 0, tile.blocks, rule, sums[u])
        for done in range(2):
            multiply(tile.back, sums[None, :, done * _LANES :], tile.taps, False, cosines.BITS, 0)
            multiply(tile.unmix, tile.overlaps, phases[y - 7 + done], False, 6, 0)


@kernel
def _subtract(
    source: Array, left: int, phases: Array, lift: int, toe: Any, lanes: Rule, line: Array, rule: Rule,
    out: Array, saturations: Array,
) -> None:  # fmt: skip
    assume_distinct_arrays()
    for y in range(len(out)):
        row, first = y >> 1, (y & 1) * 4
        for x in range(_GROUPS):
            line[4 * x], line[4 * x + 1] = phases[row, first, x], phases[row, first + 1, x]
            line[4 * x + 2], line[4 * x + 3] = phases[row, first + 2, x], phases[row, first + 3, x]
        samples, cleaned, count = source[y + REACH, left + REACH :], out[y, left:], np.int32(0)
        for x in range(min(len(cleaned), _TILE_WIDTH)):
            light, noise = within(wide(samples[x], lanes) * lift + toe, 0, MOST_LIGHT), wide(line[x], lanes)
            light = light - toe - noise * (2 * root(light) - noise)
            cleaned[x], clipped = finish(wide(light, rule), rule)
            count = np.int32(count + clipped)
        saturations[y] += count


def remove_noise(
    source: Array, top: int, noise: Noise, space: Workspace, out: Array, saturations: Array
) -> None:
    """Denoise one plane of a strip whose first row is ``top``. Blocks are anchored to the frame."""
    height, width = out.shape
    above, lanes, lift = 4 * MARGIN + top % 4, space.lanes, space.lift
    cells = 2 * -(-(height + above) // 4) + 2 * MARGIN
    roots, phases = space.array("roots", 2 * cells, _LANES), space.array("phases", cells, 8, _GROUPS)
    tile, found = _tile(space), phases[above // 2 :]
    for left in range(0, width, _TILE_WIDTH):
        take_roots(source, REACH - above, left + REACH - 4 * MARGIN, lift, noise.toe, lanes, roots)
        _split(roots, phases)
        _find_noise(phases, top // 4, left // 4, noise, lanes, tile)
        _subtract(
            source, left, found, lift, noise.toe, lanes, tile.taps[0], space.finishing, out, saturations
        )
