"""The graph on the page: a card for each step of the three paths."""

from dataclasses import dataclass
from typing import Any

from isp.frame import RawFrame
from isp.images.picture import turn_upright
from isp.pipeline.capture import Capture
from isp.pipeline.description import format_text
from isp.pipeline.programming import Block
from isp.reporting.pictures import as_seen, embedded, viewable
from isp.reporting.probes import THUMBNAIL
from isp.reporting.survey import Survey
from stages.control.statistics import TINY
from stages.core.layout import MONOCHROME
from stages.core.orientation import upright_axes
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


def pixel_cards(frame: RawFrame, capture: Capture, survey: Survey) -> list[Card]:
    trace = capture.trace
    pattern = (
        frame.pattern if len(frame.pattern) <= 4 else f"{frame.layout.period}×{frame.layout.period} cell"
    )
    levels = f"black {frame.black_cell.mean():.0f}, white {frame.white_cell.max():.0f}"
    height, width, _ = capture.image.shape
    return [
        Card("input", (f"{pattern}, {levels}",), None, None, *_views(frame, survey, "input")),
        *(_stage_card(block, capture, _views(frame, survey, block.link.name)) for block in trace.blocks),
        Card(
            "output",
            (f"{width}×{height}, {8 * capture.image.itemsize} bits",),
            capture.timings_ms["output"],
            None,
            *_views(frame, survey, trace.blocks[-1].link.name),
        ),
    ]


def _views(frame: RawFrame, survey: Survey, name: str) -> tuple[str, str]:
    whole, close_up = survey.thumbnails[name], survey.close_ups[name]
    return (
        embedded(as_seen(whole.shown(by_cell=True), frame, THUMBNAIL, whole.signal)),
        embedded(turn_upright(close_up.shown(), frame.orientation), exact=True),
    )


def _stage_card(block: Block, capture: Capture, views: tuple[str, str]) -> Card:
    link, name = block.link, block.link.name
    lines = [
        str(link.gives) if link.takes == link.gives else f"{link.takes} → {link.gives}",
        format_text(link),
    ]
    if block.output.shape[1:] != block.inputs[0].shape[1:]:
        across, down = upright_axes(block.output, capture.trace.decision.context.orientation)
        lines.append(f"gives {across.shown}×{down.shown}")
    milliseconds = capture.timings_ms[name]
    if isinstance(link.stage, StatisticsTap):
        lines.append("feeds the control and side paths")
    elif block.step is None:
        lines.append("idle for this frame")
    elif not milliseconds:
        lines.append("merged into the next table")
    if block.step is None:
        return Card(name, tuple(filter(None, lines)), None, None, *views)
    # Floats have room above one, so only their few clips are worth a line.
    saturated = capture.saturations[name] if link.format or capture.saturations[name] else None
    return Card(name, tuple(filter(None, lines)), milliseconds or None, saturated, *views)


def control_cards(frame: RawFrame, capture: Capture, graph: dict[str, Any]) -> list[Card]:
    trace = capture.trace
    statistics = trace.statistics
    rows, columns = statistics.valid.shape
    zones = viewable(statistics.image * 2**capture.exposure)
    zones[~statistics.valid] = _LEFT_OUT
    facts = [f"{columns}×{rows} zones" + (f", {statistics.bits} bits" if statistics.bits else "")]
    if not statistics.valid.all():
        facts.append(f"{1 - statistics.valid.mean():.1%} clipped or masked (magenta)")
    registers = [stage["name"] for stage in graph["stages"] if stage["controlled"]]
    steps = [step for step in graph["control"] if not step.endswith("zones")]
    if frame.pattern == MONOCHROME:  # It has no white and no matrix.
        steps = steps[2:]
    elif capture.confidence is None:  # Only an estimated white gets the buffered bank.
        steps = [step.removesuffix("WEB") for step in steps]
    given = f"the given registers of {', '.join(trace.given)} win" if trace.given else ""
    return [
        Card(
            "statistics",
            tuple(facts),
            capture.timings_ms["statistics"],
            whole=embedded(as_seen(zones, frame, THUMBNAIL)),
        ),
        Card(
            "control",
            tuple(filter(None, [" → ".join(steps), f"writes {', '.join(registers)}", given])),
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
