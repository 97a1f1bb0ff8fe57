"""What a stage costs in silicon, to first order."""

from collections.abc import Iterable
from typing import NamedTuple

from isp.pipeline.capture import Capture
from stages.control.statistics import COLUMNS, ROWS, TINY, Statistics


class Cost(NamedTuple):
    table_bytes: int
    """Registers and tables, packed to their widths."""
    line_buffer_bits: int
    """The whole input rows that must be held, at this frame's width."""
    multiplies: int
    """For each pixel, not counting small constants."""

    @classmethod
    def total(cls, costs: Iterable["Cost"]) -> "Cost":
        return cls(*(sum(column) for column in zip(*costs, strict=True)))


def costs_of(capture: Capture) -> dict[str, Cost]:
    """The cost of each stage that did work for a fixed-point capture, and of its statistics."""
    costs, statistics = {}, capture.trace.statistics
    for block in capture.trace.blocks:
        if block.step is not None:
            stage, registers = block.link.stage, block.registers.values()
            table_bits = sum(each.codes.size * each.format.bits for each in registers if each.format)
            row_bits = sum(signal.width * signal.planes * signal.word_bits for signal in block.inputs)
            interpolations = block.output.planes if "knot" in block.registers else 0
            costs[block.link.name] = Cost(
                -(-table_bits // 8), block.extra_rows * row_bits, stage.multiplies + interpolations
            )
    return costs | {"statistics": Cost(-(-_statistics_bits(statistics) // 8), 0, 0)}


def _statistics_bits(statistics: Statistics) -> int:
    """Each count is as wide as the number of points, or of fine zones, that it can reach."""
    meter, zones = statistics.meter, statistics.valid.size
    assert meter is not None
    means = statistics.rgb.size * (statistics.bits or 0) + meter.means.size * meter.bits
    counts = zones * (-(-COLUMNS * ROWS // zones)).bit_length() if statistics.grouped is not None else zones
    return means + counts + meter.histogram.size * (TINY * TINY).bit_length()
