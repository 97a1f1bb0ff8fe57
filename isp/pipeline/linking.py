"""Joining a graph's ports, and refusing a graph that no frame could pass."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import NamedTuple

from isp.base.errors import IspError, blaming, nearest
from isp.hardware.file import Hardware
from isp.pipeline.graph import INPUT, Graph, Node
from stages.core.function import MAX_HALO, Function
from stages.core.signal import Kind
from stages.core.stage import Stage
from stages.core.stage_format import StageFormat
from stages.pixel.statistics_tap import StatisticsTap

DECISIONS = ("digital_gain", "gains", "ccm")
"""The values of a context that registers hold, and that only the control path can give."""


class Link(NamedTuple):
    """A stage in its checked place."""

    name: str
    stage: Stage
    inputs: tuple[str, ...]
    takes: Kind
    gives: Kind
    format: StageFormat | None
    """None in floating point, and for functions, which keep their input's width."""

    @property
    def section(self) -> str:
        return self.stage.section or self.name

    @property
    def whole(self) -> bool:
        """Whether it must have the whole frame at once."""
        stage = self.stage
        return stage.halo is None or stage.stateful or (stage.resizes and isinstance(stage, Function))

    @property
    def keeps_bits(self) -> bool:
        # Raw codes are never rescaled, or the black and white levels would no longer describe them.
        return self.stage.keeps_bits or self.gives == Kind.RAW

    @property
    def controlled(self) -> bool:
        return any(field in DECISIONS for field in self.stage.applies)

    @property
    def in_side_path(self) -> bool:
        if Kind.YUV in (self.takes, self.gives):  # Mappings lead from sRGB to sRGB.
            return False
        # The tiny image has all three colours already.
        return self.stage.color and self.takes.is_rgb == self.gives.is_rgb

    @property
    def is_built_in(self) -> bool:
        """Whether its work is this package's own code."""
        return self.stage.program.__module__.startswith("stages.") and not isinstance(self.stage, Function)

    @property
    def code(self) -> object:
        """What to point at when it fails."""
        return self.stage.function if isinstance(self.stage, Function) else self.stage


def link(graph: Graph, hardware: Hardware | None) -> tuple[Link, ...]:
    """Follow the signals from the sensor to the picture."""
    links: list[Link] = []
    kinds = {INPUT: Kind.RAW}
    for node in graph.nodes:
        with blaming(node.name):
            _check_declarations(node.stage)
            accepted = _kinds(node.stage.takes) or tuple(Kind)
            gives = _kinds(node.stage.gives)
        inputs = _inputs(node, graph, kinds)
        source, takes = "the sensor" if inputs[0] == INPUT else inputs[0], kinds[inputs[0]]
        if takes not in accepted:
            raise IspError(
                f"{node.name} takes {' or '.join(accepted)}, but {source} gives {takes}. "
                "Move it, or add a stage."
            )
        given = kinds[node.name] = gives[0] if gives else takes
        if (takes.is_rgb and not given.is_rgb) or (given == Kind.RAW and takes != Kind.RAW):
            raise IspError(f"{node.name} cannot turn {takes} back into {given}.")
        links.append(Link(node.name, node.stage, inputs, takes, given, _format(node, hardware)))
        if (format := links[-1].format) and format.bypass and given != takes:
            where = f"{hardware.source if hardware else ''}: {node.name}"
            raise IspError(f"{where}: cannot be bypassed, since it turns {takes} into {given}.")
    last, kind = list(kinds.items())[-1]
    if not kind.is_rgb:
        raise IspError(f"the picture needs RGB, but {last} gives {kind}. Add a demosaic stage.")
    _check_control_order(links)
    return tuple(links)


def statistics_index(links: Sequence[Link]) -> int:
    return next(index for index, link in enumerate(links) if isinstance(link.stage, StatisticsTap))


def _kinds(names: str | Sequence[str] | None) -> tuple[Kind, ...]:
    listed = (names,) if isinstance(names, str) else tuple(names or ())
    for name in listed:
        if name not in list(Kind):
            raise ValueError(f"there is no signal called {name!r}. {nearest(str(name), map(str, Kind))}")
    return tuple(map(Kind, listed))


def _check_declarations(stage: Stage) -> None:
    if stage.halo is not None and not (isinstance(stage.halo, Integral) and 0 <= stage.halo <= MAX_HALO):
        raise ValueError(f"halo must be a whole number from 0 to {MAX_HALO}, or None, not {stage.halo!r}.")
    if not (isinstance(stage.block, Integral) and stage.block >= 1):
        raise ValueError(f"block must be a whole number from 1, not {stage.block!r}.")
    if stage.color and (stage.stateful or stage.resizes):
        reason = "sees each frame only once" if stage.stateful else "changes the size"
        raise ValueError(f"it {reason}, so the side path cannot run it too. Leave out color=True.")


def _inputs(node: Node, graph: Graph, earlier: Mapping[str, Kind]) -> tuple[str, ...]:
    chosen = node.stage.inputs_among(list(earlier))
    names = (chosen,) if isinstance(chosen, str) else tuple(chosen)
    for name in names:
        if name in graph.names and name not in earlier:
            path = "itself" if name == node.name else f"{name}, which comes after it"
            raise IspError(
                f"{node.name} reads {path}, and a graph may have no cycle. Move it behind its inputs. "
                "To read an earlier frame, use stateful=True."
            )
        if name not in earlier:
            raise IspError(
                f"{node.name} reads {name!r}, but the graph has no such stage. "
                f"{nearest(str(name), earlier)} A stage's inputs are inserted before it."
            )
    return names or (list(earlier)[-1],)


def _format(node: Node, hardware: Hardware | None) -> StageFormat | None:
    if hardware is None or isinstance(node.stage, Function | StatisticsTap):
        return None
    return hardware.format_of(node.stage.section or node.name, node.stage.formats)


def _check_control_order(links: Sequence[Link]) -> None:
    if sum(isinstance(link.stage, StatisticsTap) for link in links) != 1:
        raise IspError(
            "the graph needs exactly one statistics stage, which feeds the control and side paths."
        )
    for link in links[: statistics_index(links)]:
        if link.controlled:
            raise IspError(
                f"{link.name} needs the control path's decisions, so it must come after statistics."
            )
