"""The order of the stages, and the check of their ports and formats."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from isp.base.errors import IspError, blaming, nearest
from isp.hardware.file import Hardware
from isp.pipeline.catalog import StageLike, stage
from isp.pipeline.styles import Style
from stages.core.datapath import Datapath
from stages.core.function import Function
from stages.core.stage import Signal, Stage
from stages.core.stage_format import StageFormat
from stages.pixel.statistics_tap import StatisticsTap

RAW_BITS = 16
# Timings and exported files use these beside the stages' own names.
_RESERVED = ("input", "awb", "control", "side_path", "output")


class Link(NamedTuple):
    """A stage in its checked place."""

    name: str
    stage: Stage
    takes: Signal
    gives: Signal
    format: StageFormat | None
    """None in floating point, and for stages that keep their input's width."""


@dataclass(frozen=True)
class Graph:
    """Named stages in order. Edits give new graphs, and ``link`` checks one."""

    nodes: tuple[tuple[str, Stage], ...]
    taps: tuple[str, ...] = ()

    @classmethod
    def standard(cls, style: Style) -> "Graph":
        nodes = {
            "black_level": stage("black_level"),
            "shading": stage("shading"),
            "statistics": stage("statistics"),
            "white_balance": stage("white_balance"),
            "exposure": stage("exposure"),
            "demosaic": stage("demosaic"),
            "color_matrix": stage("color_matrix", saturation=style.saturation),
            "tone": stage("tone", lift=style.lift, contrast=style.contrast),
            "gamma": stage("gamma"),
        }
        return cls(tuple(nodes.items()))

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.nodes]

    def index(self, name: str) -> int:
        if name not in self.names:
            raise IspError(f"the graph has no stage called {name!r}. {nearest(str(name), self.names)}")
        return self.names.index(name)

    def replaced(self, name: str, use: StageLike | None, parameters: dict[str, object]) -> "Graph":
        """With no ``use``, the stage stays and only these parameters change."""
        index = self.index(name)
        old = self.nodes[index][1]
        if use is None and isinstance(old, Function):
            ports = {"takes": old.takes[0] if len(old.takes) == 1 else None, "gives": old.gives}
            use, parameters = (
                old.function,
                {**ports, "halo": old.halo, "color": old.color, **old.parameters, **parameters},
            )
        new = stage(old if use is None else use, **parameters)
        if isinstance(new, Function) and new.gives is None:
            new = replace(new, gives=old.gives)  # a function in the demosaic's place is a demosaic
        return replace(self, nodes=(*self.nodes[:index], (name, new), *self.nodes[index + 1 :]))

    def inserted(self, name: str, new: Stage, before: str | None, after: str | None) -> "Graph":
        if (before is None) == (after is None):
            raise IspError(f"say where {name!r} goes, with either before or after.")
        if name in (*self.names, *_RESERVED) or not (name.isidentifier() and name.isascii()):
            raise IspError(
                f"{name!r} cannot name a new stage. Give an unused name of letters, digits and underscores."
            )
        index = self.index(before) if before is not None else self.index(str(after)) + 1
        return replace(self, nodes=(*self.nodes[:index], (name, new), *self.nodes[index:]))

    def removed(self, name: str) -> "Graph":
        index = self.index(name)
        return Graph(
            self.nodes[:index] + self.nodes[index + 1 :], tuple(tap for tap in self.taps if tap != name)
        )

    def tapped(self, name: str) -> "Graph":
        self.index(name)
        return self if name in self.taps else replace(self, taps=(*self.taps, name))

    def link(self, hardware: Hardware | None) -> tuple[Link, ...]:
        """Follow the signal from the sensor to the picture, and refuse a graph that it cannot pass."""
        links, signal, previous = [], Signal.RAW, "the sensor"
        for name, node in self.nodes:
            if signal not in node.takes:
                wanted = " or ".join(node.takes)
                raise IspError(
                    f"{name} takes {wanted}, but {previous} gives {signal}. Move it, or add a stage."
                )
            gives = node.gives or signal
            if (signal.is_rgb and not gives.is_rgb) or (gives == Signal.RAW and signal != Signal.RAW):
                raise IspError(f"{name} cannot turn {signal} back into {gives}.")
            bound = replace(node, takes=(signal,)) if isinstance(node, Function) else node
            links.append(
                Link(
                    name,
                    bound,
                    signal,
                    gives,
                    hardware.stages[node.section] if hardware and node.section else None,
                )
            )
            signal, previous = gives, name
        if not signal.is_rgb:
            raise IspError(f"the picture needs RGB, but {previous} gives {signal}. Add a demosaic stage.")
        self._check_control_order()
        if hardware is not None:
            _check_formats(links, hardware)
        return tuple(links)

    def _check_control_order(self) -> None:
        taps = [index for index, (_, node) in enumerate(self.nodes) if isinstance(node, StatisticsTap)]
        if len(taps) != 1:
            raise IspError(
                "the graph needs exactly one statistics stage, which feeds the control and side paths."
            )
        for name, node in self.nodes[: taps[0]]:
            if node.controlled:
                raise IspError(
                    f"{name} needs the control path's decisions, so it must come after statistics."
                )


def _check_formats(links: list[Link], hardware: Hardware) -> None:
    widths = {RAW_BITS}
    for link in links:
        if link.format is None:
            continue
        with blaming(f"{hardware.source}: {link.name}"):
            if link.format.bypass:
                if link.gives != link.takes:
                    raise ValueError(f"cannot be bypassed, since it turns {link.takes} into {link.gives}.")
                continue
            for bits in widths:
                link.stage.check(Datapath(bits, link.format))
        # A stage that is idle for some frames passes its input's width on.
        widths = {link.format.bits} | (widths if link.stage.may_idle else set())
