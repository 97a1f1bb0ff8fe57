"""Where to look at each stage, and the pixels that are there."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from isp.frame import RawFrame
from isp.pipeline.capture import Capture
from isp.pipeline.graph import INPUT
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.programming import Block
from isp.reporting.probes import TILE, Place, Sketch, Window, run_with_probes
from stages.arrays import Floats
from stages.core.signal import Kind, Signal
from stages.pixel.crop import Crop

# Rows and columns, when upright.
CROP, CLOSE_UP = (120, 168), (32, 48)
_LEAST_CHANGE = 1e-6
# Borders often hold masked pixels, whose edge is of no interest.
_BORDER_WEIGHT = 0.05


class Pair(NamedTuple):
    """One place, as a stage took it and as it gave it."""

    before: Window
    after: Window
    place: Place
    """In the signal that it took."""


@dataclass(frozen=True)
class Survey:
    thumbnails: dict[str, Window]
    close_ups: dict[str, Window]
    """One strong edge, in ``input`` and after each stage."""
    pairs: dict[str, Pair]
    """For each stage that changed any pixel, where it did most."""

    @classmethod
    def of(cls, pipeline: Pipeline, frame: RawFrame, capture: Capture) -> Self:
        """Two more runs of what gave ``capture``: one to find the places, and one to fetch them."""
        blocks = capture.trace.blocks
        signals = {INPUT: blocks[0].inputs[0]} | {block.link.name: block.output for block in blocks}
        thumbnails = {name: Window.spread(frame, signal) for name, signal in signals.items()}
        sketches = {INPUT: Sketch(frame, signals[INPUT])}
        working = [block for block in blocks if block.step is not None]
        sketches |= {block.link.name: Sketch(frame, block.output) for block in working}
        run_with_probes(pipeline, frame, [*thumbnails.items(), *sketches.items()])

        edges, pairs, probes = {INPUT: _best(sketches[INPUT].detail(), signals[INPUT])}, {}, []
        for block in blocks:
            name, source = block.link.name, block.link.inputs[0]
            edges[name] = _carried(edges[source], block)
            after = sketches.setdefault(name, sketches[source])
            if (place := _place_of_work(block, sketches[source], after)) is not None:
                pairs[name] = pair = Pair(
                    Window.around(frame, signals[source], place, CROP),
                    Window.around(frame, block.output, _carried(place, block), CROP),
                    place,
                )
                probes += [(source, pair.before), (name, pair.after)]
        close_ups = {name: Window.around(frame, signals[name], edges[name], CLOSE_UP) for name in signals}
        run_with_probes(pipeline, frame, [*probes, *close_ups.items()])
        return cls(thumbnails, close_ups, pairs)


def _place_of_work(block: Block, before: Sketch, after: Sketch) -> Place | None:
    source = block.inputs[0]
    if block.step is None or isinstance(block.link.stage, Crop):
        return None
    if source.shape != block.output.shape or block.output.kind == Kind.YUV != source.kind:
        return _best(before.detail(), source)
    change = after.change_from(before)
    if change.max() < _LEAST_CHANGE:
        return None
    # Of places that changed alike, one with something in it says more.
    detail = np.minimum(before.detail(), after.detail())
    return _best(change * np.sqrt(detail + 0.1 * detail.mean() + _LEAST_CHANGE), source)


def _best(scores: Floats, signal: Signal) -> Place:
    """The middle of the tile with the highest score."""
    weights = np.full(scores.shape, _BORDER_WEIGHT)
    weights[2:-2, 2:-2] = 1
    row, column = np.unravel_index((scores * weights).argmax(), scores.shape)
    return (
        min(int(row) * TILE + TILE // 2, signal.height - 1),
        min(int(column) * TILE + TILE // 2, signal.width - 1),
    )


def _carried(place: Place, block: Block) -> Place:
    """Where a place in a stage's input lies in its output. It may lie outside a crop."""
    (row, column), source, output = place, block.inputs[0], block.output
    if isinstance(block.link.stage, Crop) and "window" in block.registers:
        left, top = block.registers["window"].codes[:2].astype(int).tolist()
        return row - top, column - left
    return row * output.height // source.height, column * output.width // source.width
