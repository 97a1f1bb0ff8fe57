"""Which bytes of a dump are picture: its header, the padding of its rows, and where each frame ends."""

import numpy as np

from isp.raw.packing import Bytes, Packing
from stages.arrays import Array

_SAMPLED_ROWS = 192
_SAMPLED_COLUMNS = 256
# Random filler changes by a third of the range from row to row, and no picture's column by this much.
_RANDOM_STEP = 0.22
_FEWEST_ROWS = 32
_WIDEST_ASPECT = 2.7
_LONGEST_HEADER, _HEADER_BLOCK = 1 << 16, 256


def _row_pairs(rows: Bytes, packing: Packing) -> tuple[Array, Array]:
    """The samples of some rows, and of those two further down."""
    y = np.unique(np.linspace(0, len(rows) - 3, _SAMPLED_ROWS).astype(int))
    used = rows.shape[1] // packing.length * packing.length
    upper, lower = (packing.unpack(rows[y + down, :used]).astype(np.float32) for down in (0, 2))
    return upper, lower


def picture_width(rows: Bytes, packing: Packing) -> int:
    """The pixels of a row before its padding, which is constant, random, or copies of the last pixels."""
    widest = packing.widest(rows.shape[1])
    if len(rows) < _FEWEST_ROWS or widest < 8:
        return widest
    upper, lower = _row_pairs(rows, packing)
    steps = np.abs(upper - lower).mean(axis=0)
    filler = (steps == 0) | (steps > _RANDOM_STEP * (1 << packing.bits))
    for apart in (1, 2):
        copies = (upper[:, apart:] == upper[:, :-apart]).all(axis=0)
        # Some sensors repeat their last cell, as part of the picture.
        filler[apart:] |= copies & copies[-4:].all()
    # A word of random filler can be far smaller than the range, and still far above any pixel.
    filler |= steps > 30 * np.percentile(steps[: widest // 2], 90) + 64
    width = int(np.flatnonzero(~filler).max(initial=-1)) + 1
    return min(width + width % 2, widest) if 2 * width > widest else widest


def header_rows(rows: Bytes, packing: Packing, offset: int, stride: int) -> int:
    """How many rows after ``offset`` are still header: up to a round length, at which the picture begins."""
    most = min((_LONGEST_HEADER - offset) // stride, len(rows) // 4, len(rows) - _FEWEST_ROWS)
    if most < 1:
        return 0
    samples = np.sqrt(packing.unpack(rows[: most + 8]).astype(np.float32))
    steps = np.abs(samples[2:] - samples[:-2]).mean(axis=1)
    for count in range(most, 0, -1):
        is_round = (offset + count * stride) % _HEADER_BLOCK == 0
        if is_round and steps[count - 1] > 4 * steps[count : count + 6].max() > 0:
            return count
    return 0


def seam(rows: Bytes, packing: Packing, byte: int) -> float:
    """By how many bits the step at one byte of every row exceeds those beside it, as where a row ends."""
    upper = _row_pairs(rows, packing)[0]
    steps, x = np.log2(1 + np.abs(upper[:, 2:] - upper[:, :-2])).mean(axis=0), packing.widest(byte)
    near = steps[max(x - 2, 0) : x + packing.pixels]
    return float(near.max() - np.median(steps[max(x - 12, 0) : x + 12])) if near.size else 0


def has_filters(rows: Bytes, packing: Packing) -> bool:
    """Whether a pixel differs more from the next than from the one after, as under colour filters."""
    upper = _row_pairs(rows, packing)[0]
    near, far = (np.log2(1 + np.abs(upper[:, apart:] - upper[:, :-apart])).mean() for apart in (1, 2))
    return bool(near > far + 0.1)


def frame_count(rows: Bytes, packing: Packing, width: int) -> int:
    """Into how many frames the rows fall: parts that resemble each other, or that have seams between them."""
    groups = np.unique(
        np.linspace(0, width // packing.pixels - 1, _SAMPLED_COLUMNS // packing.pixels).astype(int)
    )
    columns = (groups[:, None] * packing.length + np.arange(packing.length)).ravel()

    def change(y: Array, down: int) -> Array:
        upper, lower = (
            packing.unpack(np.ascontiguousarray(rows[at[:, None], columns])) for at in (y, y + down)
        )
        steps: Array = np.abs(np.sqrt(upper) - np.sqrt(lower)).mean(axis=1)
        return steps

    total, differences = len(rows), {}
    shortest = max(_FEWEST_ROWS, int(width / _WIDEST_ASPECT))
    for height in range(shortest + shortest % 2, min(total // 2, 3 * width) + 1, 2):
        if total % height:
            continue
        y = np.linspace(0, total - height - 1, 64).astype(int)
        # Shifts that are even keep the colours in step.
        alike, unlike = (
            change(y, height).mean(),
            min(change(y, height * part // 16 * 2).mean() for part in (4, 6, 7)),
        )
        ends = np.arange(height, total, height)[:32]
        beside = np.maximum(change(ends - 4, 2), change(ends + 1, 2))
        seams = float((change(ends - 1, 2) / (beside + 1e-6)).min())
        # A chart's rows of patches resemble each other too, so a landscape whole needs more to be split.
        if (
            (alike < 0.8 * unlike or seams > 2.5)
            if total > width
            else (alike < 0.35 * unlike and seams > 1.1)
        ):
            differences[height] = float(alike)
    least = min(differences.values(), default=0)
    return max((total // height for height, each in differences.items() if each <= 1.5 * least), default=1)
