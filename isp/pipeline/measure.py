"""The first pass over a frame, which gives the control and side paths their small images."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isp.frame import RawFrame, checked_shading
from isp.pipeline.executor import Stream, fused, program
from isp.pipeline.graph import RAW_BITS, Graph, Link
from isp.pipeline.pixel_path import planes_of
from isp.pipeline.styles import STYLES
from stages.arrays import Array
from stages.control.downsample import MEAN_BITS, Downsampler
from stages.control.statistics import Statistics
from stages.control.zones import Zones
from stages.core.stage import Registers
from stages.pixel.statistics_tap import StatisticsTap

TINY = 150


@dataclass(frozen=True, eq=False)
class Measurement:
    statistics: Statistics
    tiny: Array
    """3×150×150 camera RGB with its clipped pixels: floats, or codes of 16 bits."""
    metered: Array
    """The 3×N colours of the tiny image that are not masked, as codes of 16 bits."""
    bits: int
    """The width of the samples at the statistics stage."""


def sensor_registers(frame: RawFrame, shading: Array | None = None) -> Registers:
    """The registers that the frame itself sets. A tuning's ``shading`` takes the place of the file's."""
    grid = frame.shading if shading is None else checked_shading(shading, frame.layout)
    return Registers(frame.layout, frame.width, frame.height, frame.black_cell, frame.white_cell, grid)


def statistics_index(links: Sequence[Link]) -> int:
    return next(index for index, link in enumerate(links) if isinstance(link.stage, StatisticsTap))


def measure(
    frame: RawFrame,
    links: Sequence[Link],
    registers: Registers,
    chip: Zones | None = None,
    threads: int | None = None,
    strip_rows: int | None = None,
) -> Measurement:
    """Run the stages up to ``statistics``, in fixed point if a ``chip``'s zones are given."""
    index = statistics_index(links)
    blocks = program(links[: index + 1], registers, np.uint16, RAW_BITS, fixed=chip is not None)
    bits = blocks[-1].bits
    zones = Downsampler(frame.layout, frame.width, frame.height, bits if chip else None)
    Stream(planes_of(frame), fused(blocks), frame.layout.period).run(
        zones.add, threads, strip_rows, zones.row_edges
    )

    unmasked = zones.unmasked(frame.mask)
    valid = zones.unclipped & unmasked
    statistics = Statistics(np.multiply(zones.means, valid, order="C"), valid, MEAN_BITS if chip else None)
    tap = links[index].stage
    assert isinstance(tap, StatisticsTap)
    statistics = Zones(tap.columns, tap.rows)(statistics)

    rows, columns = ((2 * np.arange(TINY) + 1) * size // (2 * TINY) for size in valid.shape)
    tiny = np.ascontiguousarray(zones.means[:, rows]).take(columns, axis=2)
    metered = (tiny if chip else (tiny * 65535 + 0.5).astype(np.int32)).reshape(3, -1)
    if frame.mask is not None:
        metered = metered[:, unmasked[np.ix_(rows, columns)].reshape(-1)]
    return Measurement(chip(statistics) if chip else statistics, tiny, metered, bits)


def statistics_of(frame: RawFrame, shading: Array | None = None) -> Statistics:
    """The floating-point statistics image that the standard graph gives its control path."""
    return measure(
        frame, Graph.standard(STYLES["neutral"]).link(None), sensor_registers(frame, shading)
    ).statistics
