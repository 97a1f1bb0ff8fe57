"""A look at every stage's output. Taps would keep whole frames; probes keep only what the page shows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from isp.frame import RawFrame
from isp.images.picture import turn_upright
from isp.pipeline.executor import Block, Stream
from isp.pipeline.pixel_path import planes_of
from isp.reporting.pictures import as_seen, to_bytes, viewable
from stages.arrays import Array, Codes
from stages.core.layout import MONOCHROME
from stages.core.stage import Signal, Step, Strip

THUMBNAIL = 400
_CLOSE_UP = (32, 48)  # Rows and columns, when upright.
_EDGE_STEP = 8


class Probe:
    """Gathers two views of one signal as its strips pass: cells from all over the frame, and a close-up."""

    def __init__(self, frame: RawFrame, signal: Signal, full_scale: float, center: tuple[int, int]) -> None:
        self._frame, self._signal, self._full_scale = frame, signal, full_scale
        sides, period = (frame.height, frame.width), frame.layout.period
        step = period * max(max(sides) // (2 * THUMBNAIL * period), 1)
        spread = [
            (np.arange(0, side - period + 1, step)[:, None] + np.arange(period)).ravel() for side in sides
        ]
        spans = _CLOSE_UP[::-1] if frame.orientation > 4 else _CLOSE_UP
        close = [_around(*axis, period) for axis in zip(center, spans, sides, strict=True)]
        planes = 3 if signal.is_rgb else frame.layout.planes
        self._views = [
            (rows, columns, np.zeros((planes, len(rows), len(columns)), np.float32))
            for rows, columns in (spread, close)
        ]

    def take(self, strip: Array, top: int) -> None:
        for rows, columns, kept in self._views:
            first, last = np.searchsorted(rows, [top, top + strip.shape[1]])
            kept[:, first:last] = strip[:, rows[first:last, None] - top, columns] / self._full_scale

    def whole(self) -> Array:
        """The frame as an upright thumbnail. Each cell of a mosaic becomes one colour."""
        planes, layout = self._views[0][2], self._frame.layout
        if len(planes) == 1 and layout.pattern != MONOCHROME:
            cells = planes.reshape(-1, layout.period, planes.shape[2] // layout.period, layout.period)
            sites = cells.transpose(1, 3, 0, 2)
            planes = np.stack([sites[layout.colors[0] == color].mean(axis=0) for color in range(3)])
        return as_seen(self._shown(planes), self._frame, THUMBNAIL)

    def close_up(self) -> Array:
        """Single pixels, upright. Each sample of a mosaic has its filter's colour."""
        planes, layout = self._views[1][2], self._frame.layout
        if len(planes) == 1 and layout.pattern != MONOCHROME:
            rows, columns = np.indices(planes.shape[1:]) % layout.period
            planes = planes * (layout.colors[0, rows, columns] == np.arange(3)[:, None, None])
        return turn_upright(self._shown(planes), self._frame.orientation)

    def _shown(self, planes: Array) -> Array:
        colors = np.moveaxis(np.broadcast_to(planes, (3, *planes.shape[1:])), 0, -1)
        return to_bytes(colors) if self._signal == Signal.SRGB else viewable(colors)


def _around(center: int, span: int, side: int, period: int) -> Codes:
    start = max(min(center - span // 2, side - span), 0) // period * period
    return np.arange(start, min(start + span, side))


def _strongest_edge(frame: RawFrame) -> tuple[int, int]:
    """The row and column where a close-up has most to show."""
    step = frame.layout.period * -(-_EDGE_STEP // frame.layout.period)
    # Borders often hold masked pixels, whose edge is of no interest.
    top, left = frame.height // 8, frame.width // 8
    level = np.sqrt(planes_of(frame)[0, top : frame.height - top : step, left : frame.width - left : step])
    if min(level.shape) < 2:
        return frame.height // 2, frame.width // 2
    row, column = np.unravel_index(np.hypot(*np.gradient(level)).argmax(), level.shape)
    return top + int(row) * step, left + int(column) * step


def probe_stages(frame: RawFrame, blocks: Sequence[Block]) -> dict[str, Probe]:
    """Run the programmed blocks once more, and give a probe for ``input`` and for each stage."""
    center, white = _strongest_edge(frame), float(frame.white_cell.max())
    probe = Probe(frame, Signal.RAW, white, center)
    probe.take(planes_of(frame), 0)
    probes, working = {"input": probe}, []
    for block in blocks:
        if block.step is not None:  # An idle stage shows what it was given.
            codes = (1 << block.bits) - 1 if np.dtype(block.dtype).kind == "u" else 1
            probe = Probe(frame, block.link.gives, white if block.link.gives == Signal.RAW else codes, center)
            working.append(replace(block, step=_probed(block.step, probe)))
        probes[block.link.name] = probe
    Stream(planes_of(frame), working, frame.layout.period).run(lambda strip, top: None, threads=None)
    return probes


def _probed(step: Step, probe: Probe) -> Step:
    def run(strip: Strip) -> None:
        step.run(strip)
        probe.take(strip.out, strip.top)

    return Step(run)
