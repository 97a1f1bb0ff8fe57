"""What a stage costs in silicon, to first order."""

from collections.abc import Iterable
from typing import NamedTuple

from isp.pipeline.capture import Capture
from isp.pipeline.graph import RAW_BITS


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
    registers, statistics = capture._trace.registers, capture._trace.statistics
    costs, bits, planes = {}, RAW_BITS, registers.layout.planes
    for block in capture._trace.blocks:
        stage = block.link.stage
        if block.step is not None:
            table_bits = sum(
                register.codes.size * register.format.bits for register in block.step.registers.values()
            )
            line_bits = 2 * (stage.reach or 0) * registers.width * planes * bits
            interpolations = block.planes if "knot" in block.step.registers else 0
            costs[block.link.name] = Cost(-(-table_bits // 8), line_bits, stage.multiplies + interpolations)
        bits, planes = block.bits, block.planes
    return costs | {"statistics": Cost(-(-statistics.rgb.size * (statistics.bits or 0) // 8), 0, 0)}
