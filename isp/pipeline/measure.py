"""The first pass over a frame, which gives the control and side paths their small images."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from isp.frame import RawFrame
from isp.pipeline.linking import Link, link, statistics_index
from isp.pipeline.pixel_path import PixelPath
from isp.pipeline.sensing import frame_context, sensor_of
from isp.pipeline.standard_graphs import basic_graph
from isp.pipeline.styles import STYLES
from stages.arrays import Array, Mask
from stages.control.blocks import StatisticsBlocks
from stages.control.downsample import Downsampler
from stages.control.near_white import Window
from stages.control.statistics import MEAN_BITS, TINY, Statistics
from stages.control.tiny import thumbnails, tiny_places
from stages.control.zones import Zones
from stages.core.scaling import ScalingStep
from stages.core.signal import Signal
from stages.pixel.statistics_tap import StatisticsTap

_FLOAT_BLOCKS = StatisticsBlocks()
_EVERYWHERE = np.ones((TINY, TINY), bool)


@dataclass(frozen=True, eq=False)
class Measurement:
    statistics: Statistics
    tiny: Array
    """3×150×150 camera RGB with its clipped pixels: floats, or codes of 16 bits."""
    signal: Signal
    """What was measured."""


def measure(
    path: PixelPath, name: str, mask: Mask | None, chip: StatisticsBlocks | None, window: Window
) -> Measurement:
    """Run a path up to its statistics stage, ``name``. In fixed point, a ``chip``'s blocks apply too."""
    signal, zones = _downsampled(path, name, fixed=chip is not None)
    means = zones.means if signal.is_plain or chip else zones.means.clip(0, 1)
    tiny, points = thumbnails(means)
    unmasked, tap = None if mask is None else zones.unmasked(mask), path.blocks[name].link.stage
    assert isinstance(tap, StatisticsTap)
    valid = zones.unclipped if unmasked is None else zones.unclipped & unmasked
    statistics = Zones(tap.columns, tap.rows)(_statistics(means, valid, MEAN_BITS if chip else None))

    counted = _EVERYWHERE if unmasked is None else unmasked[np.ix_(*map(tiny_places, unmasked.shape))]
    meter = (chip or _FLOAT_BLOCKS).metered(points, counted)
    statistics = replace(
        chip.zones(statistics, window) if chip else statistics, meter=meter, thumbnail=points
    )
    return Measurement(statistics, tiny, signal)


def statistics_of(frame: RawFrame) -> Statistics:
    """The floating-point statistics image that the basic graph gives its control path."""
    upstream, path = _basic_first_pass(), PixelPath(sensor_of(frame), fixed=False)
    path.program(upstream, frame_context(frame), {})
    _, zones = _downsampled(path, upstream[-1].name, fixed=False)
    valid = zones.unclipped if frame.mask is None else zones.unclipped & zones.unmasked(frame.mask)
    return _statistics(zones.means, valid, None)


def _downsampled(path: PixelPath, name: str, fixed: bool) -> tuple[Signal, Downsampler]:
    signal = path.prepare(name)
    tasks, scaling = path.schedule(name), None
    # The last gains ride in the kernel that adds up the zones.
    if tasks and isinstance(tasks[-1].step, ScalingStep) and signal.dtype != np.int32:
        scaling, (name,) = tasks[-1].step.scaling, tasks[-1].inputs
        del tasks[-1]
    zones = Downsampler(signal.layout, signal.width, signal.height, signal.bits if fixed else None, scaling)
    path.run(tasks, name, zones.add, zones.row_edges)
    return signal, zones


def _statistics(means: Array, valid: Mask, bits: int | None) -> Statistics:
    """It takes over ``means``."""
    if not valid.all():
        means.reshape(3, -1)[:, np.flatnonzero(~valid)] = 0
    return Statistics(means, valid, bits)


@cache
def _basic_first_pass() -> tuple[Link, ...]:
    links = link(basic_graph(STYLES["neutral"]), None)
    return links[: statistics_index(links) + 1]
