"""Named stages in order, and the edits to them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from isp.base.errors import IspError, nearest
from isp.pipeline.catalog import StageLike, make_stage, parameters_of
from isp.pipeline.references import Reference
from stages.core.function import Function
from stages.core.stage import Stage

INPUT = "input"
"""The sensor's signal, where a stage's name is expected."""
# Timings, hardware files and exported files use these beside the stages' own names.
_RESERVED = (INPUT, "awb", "control", "side_path", "output")


@dataclass(frozen=True)
class Node:
    name: str
    stage: Stage
    reference: Reference | None = None
    """Where a configuration found its class, which other processes cannot import by name."""

    @classmethod
    def of(cls, name: str, use: StageLike, parameters: Mapping[str, Any]) -> Self:
        stage = make_stage(use, parameters)
        return cls(
            name, stage, use if isinstance(use, Reference) and not isinstance(stage, Function) else None
        )

    def __reduce__(self) -> Any:
        if self.reference is None:
            return Node, (self.name, self.stage)
        return Node.of, (self.name, self.reference, parameters_of(self.stage))


@dataclass(frozen=True)
class Graph:
    """Edits give new graphs. `link` checks one."""

    nodes: tuple[Node, ...]
    taps: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [node.name for node in self.nodes]

    def index(self, name: str) -> int:
        if name not in self.names:
            raise IspError(f"the graph has no stage called {name!r}. {nearest(str(name), self.names)}")
        return self.names.index(name)

    def replaced(self, name: str, use: StageLike | None, parameters: Mapping[str, Any]) -> Self:
        """With no ``use``, the stage stays and only these parameters change."""
        index = self.index(name)
        old = self.nodes[index].stage
        if use is None and isinstance(old, Function):
            kept = {"takes": old.takes, "gives": old.gives, "halo": old.halo, "color": old.in_side_path}
            new = Node.of(name, old.function, {**kept, **old.parameters, **parameters})
        elif use is None:
            new = replace(self.nodes[index], stage=make_stage(old, parameters))
        else:
            new = Node.of(name, use, parameters)
        if (
            isinstance(new.stage, Function)
            and new.stage.in_side_path is None
            and _is_color_stage(old, new.stage)
        ):
            new = Node(name, replace(new.stage, in_side_path=True))
        if isinstance(new.stage, Function) and new.stage.gives is None:
            new = Node(
                name, replace(new.stage, gives=old.gives)
            )  # In the demosaic's place, it is a demosaic.
        return replace(self, nodes=(*self.nodes[:index], new, *self.nodes[index + 1 :]))

    def inserted(self, new: Node, before: str | None, after: str | None) -> Self:
        name = new.name
        if (before is None) == (after is None):
            raise IspError(f"say where {name!r} goes, with either before or after.")
        if name in (*self.names, *_RESERVED) or not (name.isidentifier() and name.isascii()):
            raise IspError(
                f"{name!r} cannot name a new stage. Give an unused name of letters, digits and underscores."
            )
        index = self.index(before) if before is not None else self.index(str(after)) + 1
        return replace(self, nodes=(*self.nodes[:index], new, *self.nodes[index:]))

    def removed(self, name: str) -> Self:
        index = self.index(name)
        taps = tuple(tap for tap in self.taps if tap != name)
        return replace(self, nodes=self.nodes[:index] + self.nodes[index + 1 :], taps=taps)

    def moved(self, name: str, before: str | None, after: str | None) -> Self:
        moved = self.removed(name).inserted(self.nodes[self.index(name)], before, after)
        return replace(moved, taps=self.taps)

    def following(self, old: Self, new: Self) -> Self:
        """Each stage that is still as in ``old`` becomes the one in the same place of ``new``."""
        changes = [pair for pair in zip(old.nodes, new.nodes, strict=True) if pair[0] != pair[1]]
        nodes = (next((after for before, after in changes if before == node), node) for node in self.nodes)
        return replace(self, nodes=tuple(nodes))

    def tapped(self, name: str) -> Self:
        self.index(name)
        return self if name in self.taps else replace(self, taps=(*self.taps, name))


def _is_color_stage(old: Stage, new: Function) -> bool:
    """Whether a function takes over work that retuning must follow, whatever its halo."""
    return old.color and not (isinstance(old, Function) or new.stateful or new.resizes)
