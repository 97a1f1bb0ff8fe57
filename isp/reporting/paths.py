"""The graph on the page: a card for each step of the three paths."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from isp.frame import RawFrame
from isp.pipeline.capture import Capture
from isp.pipeline.description import format_text
from isp.pipeline.programming import Block
from isp.reporting.pictures import as_seen, embedded, viewable
from isp.reporting.probes import THUMBNAIL, Probe
from stages.control.statistics import TINY
from stages.pixel.statistics_tap import StatisticsTap

_LEFT_OUT = (230, 0, 200)


@dataclass(frozen=True)
class Card:
    name: str
    lines: tuple[str, ...] = ()
    milliseconds: float | None = None
    saturated: int | None = None
    whole: str | None = None
    close_up: str | None = None


def pixel_cards(frame: RawFrame, capture: Capture, probes: Mapping[str, Probe]) -> list[Card]:
    trace = capture.trace
    pattern = (
        frame.pattern if len(frame.pattern) <= 4 else f"{frame.layout.period}×{frame.layout.period} cell"
    )
    levels = f"black {frame.black_cell.mean():.0f}, white {frame.white_cell.max():.0f}"
    height, width, _ = capture.image.shape
    return [
        Card("input", (f"{pattern}, {levels}",), None, None, *_views(probes["input"])),
        *(_stage_card(block, capture, probes[block.link.name]) for block in trace.blocks),
        Card(
            "output",
            (f"{width}×{height}, {8 * capture.image.itemsize} bits",),
            capture.timings_ms["output"],
            None,
            *_views(probes[trace.blocks[-1].link.name]),
        ),
    ]


def _views(probe: Probe) -> tuple[str, str]:
    return embedded(probe.whole()), embedded(probe.close_up(), exact=True)


def _stage_card(block: Block, capture: Capture, probe: Probe) -> Card:
    link, name = block.link, block.link.name
    lines = [
        str(link.gives) if link.takes == link.gives else f"{link.takes} → {link.gives}",
        format_text(link),
    ]
    milliseconds = capture.timings_ms[name]
    if isinstance(link.stage, StatisticsTap):
        lines.append("feeds the control and side paths")
    elif block.step is None:
        lines.append("idle for this frame")
    elif not milliseconds:
        lines.append("merged into the next table")
    if block.step is None:
        return Card(name, tuple(filter(None, lines)), None, None, *_views(probe))
    # Floats have room above one, so only their few clips are worth a line.
    saturated = capture.saturations[name] if link.format or capture.saturations[name] else None
    return Card(name, tuple(filter(None, lines)), milliseconds or None, saturated, *_views(probe))


def control_cards(frame: RawFrame, capture: Capture, graph: dict[str, Any]) -> list[Card]:
    statistics = capture.trace.statistics
    rows, columns = statistics.valid.shape
    zones = viewable(statistics.image * 2**capture.exposure)
    zones[~statistics.valid] = _LEFT_OUT
    facts = [f"{columns}×{rows} zones" + (f", {statistics.bits} bits" if statistics.bits else "")]
    if not statistics.valid.all():
        facts.append(f"{1 - statistics.valid.mean():.1%} clipped or masked (magenta)")
    registers = [stage["name"] for stage in graph["stages"] if stage["controlled"]]
    return [
        Card(
            "statistics",
            tuple(facts),
            capture.timings_ms["statistics"],
            whole=embedded(as_seen(zones, frame, THUMBNAIL)),
        ),
        Card(
            "control",
            (
                " → ".join(step for step in graph["control"] if not step.endswith("zones")),
                f"writes {', '.join(registers)}",
            ),
            capture.timings_ms["control"],
        ),
    ]


def side_cards(frame: RawFrame, capture: Capture, graph: dict[str, Any]) -> list[Card]:
    side_path, mappings = capture.trace.side_path, capture.mappings
    if side_path is None or mappings is None:
        return []
    count, rows, terms = mappings.matrices.shape
    tiny = embedded(as_seen(side_path.picture(capture.temperature), frame, THUMBNAIL))
    return [
        Card("tiny image", (f"{TINY}×{TINY}",), whole=tiny),
        Card(
            "mappings",
            (
                f"{count} × ({' → '.join(graph['side'])})",
                f"a {rows}×{terms} polynomial is fitted to each render",
            ),
            capture.timings_ms["side_path"],
        ),
    ]
