"""Where a chart's patches lie in a picture.

Chart coordinates count patches: (0, 0) is the centre of dark skin and (5, 3) that of black. A chart's
``centers`` are those of patches 1, 6, 24 and 19, as (x, y) in fractions of the upright picture.
"""

import numpy as np

from stages.arrays import Floats, Mask
from stages.color.chart import COLUMNS, ROWS

_LAST = np.array([COLUMNS - 1, ROWS - 1])
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * _LAST
_PATCHES = np.mgrid[:ROWS, :COLUMNS][::-1].reshape(2, -1).T
# Half a patch, the chart's border, and some slack.
_MASK_MARGIN = 1.0
_MASK_SIZE = 512


def _project(source: Floats, target: Floats, points: Floats) -> Floats:
    """``points`` under the perspective map that takes four ``source`` points to ``target``."""

    def basis(quad: Floats) -> Floats:
        columns = np.column_stack([quad, np.ones(4)]).T
        return np.asarray(columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3]))

    matrix = basis(target) @ np.linalg.inv(basis(source))
    mapped = points @ matrix[:, :2].T + matrix[:, 2]
    return np.asarray(mapped[..., :2] / np.maximum(mapped[..., 2:], 1e-9))


def corner_fractions(corners: Floats, width: float, height: float) -> Floats:
    """Corners that a user gave in pixels or in fractions, as fractions."""
    fractions = corners if corners.max() <= 1 else corners / (width, height)
    if not ((fractions >= 0) & (fractions <= 1)).all():
        raise ValueError(f"a corner lies outside the {width:.0f}×{height:.0f} picture. Give x, then y.")
    return fractions


def centers_within(outline: Floats, margin: float) -> Floats:
    """The corner patches' centres, from an outline that lies ``margin`` patches beyond them."""
    return _project(_CORNERS + margin * np.sign(_CORNERS - 0.5), outline, _CORNERS.astype(float))


def sample_points(centers: Floats, reach: float, count: int) -> Floats:
    """24×count²×2 points: a grid that extends ``reach`` patches from the centre of each."""
    steps = np.linspace(-reach, reach, count)
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    return _project(_CORNERS.astype(float), centers, _PATCHES[:, None] + offsets)


def chart_mask(centers: Floats) -> Mask:
    """True over the chart, on a grid that is to be stretched over the upright picture."""
    steps = (np.arange(_MASK_SIZE) + 0.5) / _MASK_SIZE
    on_chart = _project(centers, _CORNERS.astype(float), np.stack(np.meshgrid(steps, steps), axis=-1))
    return np.asarray((np.abs(on_chart - _LAST / 2) <= _LAST / 2 + _MASK_MARGIN).all(axis=-1))


def in_ring_order(points: Floats) -> Floats | None:
    """Four points in order around their middle, or None unless they bound a convex shape."""
    offsets = points - points.mean(axis=0)
    ring = points[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))]
    sides = np.roll(ring, -1, axis=0) - ring
    turns = sides[:, 0] * np.roll(sides[:, 1], -1) - sides[:, 1] * np.roll(sides[:, 0], -1)
    return ring if (turns > 1e-6).all() else None
