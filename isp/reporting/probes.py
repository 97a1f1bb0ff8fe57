"""A look at every stage's output. Taps would keep whole frames; probes keep only what the page shows."""

from functools import partial

import numpy as np

from isp.frame import RawFrame
from isp.images.picture import turn_upright
from isp.pipeline.capture import Capture
from isp.pipeline.graph import INPUT
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.routes import Sink
from isp.reporting.pictures import as_seen, to_bytes, viewable
from stages.arrays import Array, Codes
from stages.core.layout import MONOCHROME
from stages.core.signal import YUV_SCALE, Kind, Signal, as_planes
from stages.side.cells import cell_means

THUMBNAIL = 400
_CLOSE_UP = (32, 48)  # Rows and columns, when upright.
_EDGE_STEP = 8


class Probe:
    """Gathers two views of one signal as its strips pass: cells from all over the frame, and a close-up."""

    def __init__(self, frame: RawFrame, signal: Signal, center: tuple[int, int]) -> None:
        self._frame, self._signal = frame, signal
        self._full_scale = float(frame.white_cell.max()) if signal.kind == Kind.RAW else signal.white
        sides, period = (signal.height, signal.width), signal.layout.period
        step = period * max(max(sides) // (2 * THUMBNAIL * period), 1)
        spread = [
            (np.arange(0, side - period + 1, step)[:, None] + np.arange(period)).ravel() for side in sides
        ]
        spans = _CLOSE_UP[::-1] if frame.orientation > 4 else _CLOSE_UP
        close = [_around(*axis, period) for axis in zip(center, spans, sides, strict=True)]
        self._views = [
            (rows, columns, np.zeros((signal.planes, len(rows), len(columns)), np.float32))
            for rows, columns in (spread, close)
        ]

    def take(self, strip: Array, top: int) -> None:
        for rows, columns, kept in self._views:
            first, last = np.searchsorted(rows, [top, top + strip.shape[1]])
            kept[:, first:last] = strip[:, rows[first:last, None] - top, columns] / self._full_scale

    def whole(self) -> Array:
        """The frame as an upright thumbnail. Each cell of a mosaic becomes one colour."""
        planes, layout = self._views[0][2], self._signal.layout
        if len(planes) == 1 and layout.pattern != MONOCHROME:
            planes = cell_means(planes, layout)
        return as_seen(self._shown(planes), self._frame, THUMBNAIL, (self._signal.width, self._signal.height))

    def close_up(self) -> Array:
        """Single pixels, upright. Each sample of a mosaic has its filter's colour."""
        planes, layout = self._views[1][2], self._signal.layout
        if len(planes) == 1 and layout.pattern != MONOCHROME:
            rows, columns = np.indices(planes.shape[1:]) % layout.period
            planes = planes * (layout.colors[0, rows, columns] == np.arange(3)[:, None, None])
        return turn_upright(self._shown(planes), self._frame.orientation)

    def _shown(self, planes: Array) -> Array:
        colors = np.moveaxis(np.broadcast_to(planes, (3, *planes.shape[1:])), 0, -1)
        if self._signal.kind == Kind.YUV:
            scale = YUV_SCALE * self._signal.white / (self._signal.white + self._signal.integer)
            return to_bytes(self._signal.encoding.to_rgb(colors * scale).clip(0, 1))
        return to_bytes(colors) if self._signal.kind == Kind.SRGB else viewable(colors)


def _around(center: int, span: int, side: int, period: int) -> Codes:
    start = max(min(center - span // 2, side - span), 0) // period * period
    return np.arange(start, min(start + span, side))


def _strongest_edge(frame: RawFrame) -> tuple[int, int]:
    """The row and column where a close-up has most to show."""
    step = frame.layout.period * -(-_EDGE_STEP // frame.layout.period)
    # Borders often hold masked pixels, whose edge is of no interest.
    top, left = frame.height // 8, frame.width // 8
    level = np.sqrt(
        as_planes(frame.mosaic)[0, top : frame.height - top : step, left : frame.width - left : step]
    )
    if min(level.shape) < 2:
        return frame.height // 2, frame.width // 2
    row, column = np.unravel_index(np.hypot(*np.gradient(level)).argmax(), level.shape)
    return top + int(row) * step, left + int(column) * step


def run_with_probes(pipeline: Pipeline, frame: RawFrame) -> tuple[Capture, dict[str, Probe]]:
    """A capture, and a probe for ``input`` and for each stage."""
    (row, column), probes = _strongest_edge(frame), {}

    def attach(name: str, signal: Signal) -> Sink:
        center = row * signal.height // frame.height, column * signal.width // frame.width
        probes[name] = Probe(frame, signal, center)
        return probes[name].take

    watch = {name: partial(attach, name) for name in (INPUT, *pipeline.stages)}
    return pipeline.run(frame, watch=watch), probes
