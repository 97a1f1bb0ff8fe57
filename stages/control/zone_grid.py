"""Where the fine zones of a frame lie."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fixedpoint.vectors import LANES
from stages.arrays import Array, Codes
from stages.control.statistics import COLUMNS, ROWS
from stages.core.layout import MONOCHROME, Layout


class ZoneGrid(NamedTuple):
    """Zones are whole cells, and differ by one cell at most."""

    row_edges: Codes
    column_edges: Codes
    starts: Array
    """By zone across: its first cell."""
    cells: Array
    """By zone across: its width in cells. The first is a narrow one."""
    is_wide: Array
    """By cell, in whole vectors: 1 where a wide zone starts."""
    zone_of: Array
    """By column."""
    sites: Codes
    """The plane, row and column in the cell of each colour's samples, padded with -1."""


@lru_cache(maxsize=8)
def zone_grid(layout: Layout, width: int, height: int) -> ZoneGrid:
    edges = _edges(width, COLUMNS, layout)
    widths = np.diff(edges)
    starts, cells = ((each // layout.period).astype(np.uint32) for each in (edges[:-1], widths))
    is_wide = np.zeros(-(-(width // layout.period) // LANES) * LANES, np.uint8)
    is_wide[starts] = cells > cells[0]
    zone_of = np.arange(len(widths), dtype=np.uint32).repeat(widths)
    return ZoneGrid(_edges(height, ROWS, layout), edges, starts, cells, is_wide, zone_of, _sites(layout))


def _sites(layout: Layout) -> Codes:
    sites = np.full((3, layout.colors.size, 3), -1)
    for color in range(3):
        found = np.argwhere((layout.colors == color) | (layout.pattern == MONOCHROME))
        sites[color, : len(found)] = found
    return np.ascontiguousarray(sites[:, (sites[..., 0] >= 0).any(axis=0)])


def _edges(pixels: int, zones: int, layout: Layout) -> Codes:
    cells = pixels // layout.period
    zones = min(zones, cells)
    return np.arange(zones + 1) * cells // zones * layout.period
