"""A look at every stage's output. Taps would keep whole frames; probes keep only what the page needs."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Protocol, Self

import numpy as np

from isp.frame import RawFrame
from isp.pipeline.capture import Capture
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.routes import Sink
from isp.reporting.pictures import to_bytes, viewable
from stages.arrays import Array, Codes, Floats
from stages.core.layout import MONOCHROME
from stages.core.orientation import is_turned
from stages.core.signal import YUV_SCALE, Kind, Signal
from stages.side.cells import cell_means

THUMBNAIL = 400
TILE = 32
# Keeps the noise around black from counting for more than it shows.
_TOE = 0.002

Place = tuple[int, int]
"""A row and a column of a signal, as the sensor lies."""


class Probe(Protocol):
    def take(self, strip: Array, top: int) -> None: ...


def full_scale(frame: RawFrame, signal: Signal) -> float:
    if signal.kind != Kind.RAW:
        return signal.white
    return float(signal.white if signal.companding else frame.white_cell.max())


class Window:
    """Some rows and columns of one signal, gathered as its strips pass. White is 1."""

    def __init__(self, frame: RawFrame, signal: Signal, rows: Codes, columns: Codes) -> None:
        self.signal, self._rows, self._columns = signal, rows, columns
        self._full_scale = full_scale(frame, signal)
        self.planes: Array = np.zeros((signal.planes, len(rows), len(columns)), np.float32)

    @classmethod
    def spread(cls, frame: RawFrame, signal: Signal) -> Self:
        """Whole cells from all over the frame."""
        sides, period = (signal.height, signal.width), signal.layout.period
        step = period * max(max(sides) // (2 * THUMBNAIL * period), 1)
        rows, columns = (
            (np.arange(0, side - period + 1, step)[:, None] + np.arange(period)).ravel() for side in sides
        )
        return cls(frame, signal, rows, columns)

    @classmethod
    def around(cls, frame: RawFrame, signal: Signal, center: Place, upright: tuple[int, int]) -> Self:
        """Adjacent pixels: as many rows and columns as ``upright`` says, once they are turned."""
        spans, sides = (
            upright[::-1] if is_turned(frame.orientation) else upright,
            (signal.height, signal.width),
        )
        # A mosaic and its demosaiced pixels must start at the same place.
        rows, columns = (_span(*axis, frame.layout.period) for axis in zip(center, spans, sides, strict=True))
        return cls(frame, signal, rows, columns)

    def take(self, strip: Array, top: int) -> None:
        first, last = np.searchsorted(self._rows, [top, top + strip.shape[1]])
        self.planes[:, first:last] = (
            strip[:, self._rows[first:last, None] - top, self._columns] / self._full_scale
        )

    @property
    def is_mosaic(self) -> bool:
        return self.signal.planes == 1 and self.signal.pattern != MONOCHROME

    def colors(self, *, by_cell: bool = False) -> Floats:
        """H×W×3. A mosaic's samples have their filters' colours, or ``by_cell`` those of their cells."""
        planes, signal, period = self.planes, self.signal, self.signal.layout.period
        if self.is_mosaic:
            rows, columns = np.indices(planes.shape[1:])
            if by_cell and min(planes.shape[1:]) >= period:
                height, width = np.array(planes.shape[1:]) // period
                cells = cell_means(planes[:, : height * period, : width * period], signal.layout)
                planes = cells[
                    :, np.minimum(rows // period, height - 1), np.minimum(columns // period, width - 1)
                ]
            else:
                planes = planes * (
                    signal.layout.colors[0, rows % period, columns % period] == np.arange(3)[:, None, None]
                )
        colors = np.nan_to_num(np.moveaxis(np.broadcast_to(planes, (3, *planes.shape[1:])), 0, -1))
        if signal.kind == Kind.YUV:
            return signal.encoding.to_rgb(colors * YUV_SCALE * signal.white / (signal.white + signal.integer))
        return np.asarray(colors)

    def shown(self, *, by_cell: bool = False) -> Array:
        """The colours as uint8, gamma-encoded if they were linear."""
        colors = self.colors(by_cell=by_cell)
        return to_bytes(colors) if is_encoded(self.signal) else viewable(colors)


def is_encoded(signal: Signal) -> bool:
    return signal.kind in (Kind.SRGB, Kind.YUV)


def _span(center: int, span: int, side: int, period: int) -> Codes:
    start = max(min(center - span // 2, side - span), 0) // period * period
    return np.arange(start, min(start + span, side))


class Sketch:
    """One number for every ``TILE`` pixels of a row: the sum of their roots, under fixed random signs.

    The sketches of two signals differ about as much as the signals do there, even if by one sample alone.
    """

    def __init__(self, frame: RawFrame, signal: Signal) -> None:
        signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (signal.planes, 1, TILE))
        signs[..., 0] *= 1.5  # They must not cancel, or an even change would go unseen.
        self._signs = np.tile(signs, -(-signal.width // TILE))[..., : signal.width]
        self._starts, self._scale = np.arange(0, signal.width, TILE), 1 / full_scale(frame, signal)
        self._lag = 2 * signal.layout.period
        self._sums = np.zeros((signal.height, len(self._starts)), np.float32)

    def take(self, strip: Array, top: int) -> None:
        roots = np.multiply(strip, self._scale, dtype=np.float32)
        roots += _TOE
        np.sqrt(np.fmax(roots, 0, out=roots), out=roots)
        roots *= self._signs
        self._sums[top : top + strip.shape[1]] = np.add.reduceat(roots.sum(axis=0), self._starts, axis=1)

    def change_from(self, other: Self) -> Floats:
        """For each tile, how far it lies from that of a signal of the same shape."""
        return _by_tile(self._sums - other._sums)

    def detail(self) -> Floats:
        """For each tile, how much its rows differ from those nearby."""
        rows = np.arange(len(self._sums))
        return _by_tile(self._sums - self._sums[np.where(rows < self._lag, rows, rows - self._lag)])


def _by_tile(values: Array) -> Floats:
    return np.asarray(
        np.sqrt(np.add.reduceat(np.nan_to_num(values) ** 2, np.arange(0, len(values), TILE)) / TILE**2)
    )


def run_with_probes(pipeline: Pipeline, frame: RawFrame, probes: Iterable[tuple[str, Probe]]) -> Capture:
    """Run the frame, and show each probe the signal that it is named with."""
    by_name: dict[str, list[Probe]] = {}
    for name, probe in probes:
        by_name.setdefault(name, []).append(probe)
    watch: Mapping[str, partial[Sink]] = {name: partial(_sink, each) for name, each in by_name.items()}
    return pipeline.run(frame, watch=watch)


def _sink(probes: Sequence[Probe], _: Signal) -> Sink:
    def take(strip: Array, top: int) -> None:
        for probe in probes:
            probe.take(strip, top)

    return take
