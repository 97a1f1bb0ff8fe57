"""Configuration files: a pipeline's keywords and the edits to its graph, in TOML."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from isp.base.errors import IspError, blaming
from isp.base.files import PathLike, check_keys, check_version, read_toml
from isp.base.parameters import converted
from isp.firmware.order import with_algorithm
from isp.hardware.file import PRESETS
from isp.pipeline.catalog import StageLike
from isp.pipeline.graph import Graph, Node
from isp.pipeline.references import Reference
from isp.pipeline.settings import Settings

VERSION = 1
_KEYWORDS = {
    "wb": object,
    "tint": object,
    "exposure": object,
    "graph": str,
    "style": str,
    "crop": object,
    "resize": object,
    "tuning": str,
    "hardware": str,
    "registers": str,
    "awb": object,
    "matrices": str,
    "temperatures": tuple[float, ...],
    "sequence": object,
}
_EDITS = ("remove", "stages", "tap", "control")


@dataclass(frozen=True)
class Config:
    path: Path | None = None
    keywords: dict[str, Any] = field(default_factory=dict)
    remove: tuple[str, ...] = ()
    stages: dict[str, dict[str, Any]] = field(default_factory=dict)
    tap: tuple[str, ...] = ()
    control: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        table, folder = read_toml(path), Path(path).parent
        check_version(table.pop("version", VERSION), VERSION, path)
        check_keys(table, ("version", *_KEYWORDS, *_EDITS), path)
        with blaming(path):
            keywords = {
                key: converted(table[key], hint, key) for key, hint in _KEYWORDS.items() if key in table
            }
            for key in ("tuning", "hardware", "registers"):
                if key in keywords and not (key == "hardware" and keywords[key].lower() in PRESETS):
                    keywords[key] = folder / keywords[key].replace("\\", "/")
            awb = keywords.get("awb")
            if isinstance(awb, dict) and isinstance(awb.get("estimators"), dict):
                awb["estimators"] = {name: _resolved(use, folder) for name, use in awb["estimators"].items()}
            stages, control = _tables(table, "stages", "demosaic"), _tables(table, "control", "exposure")
            remove, tap = (converted(table.get(key, []), tuple[str, ...], key) for key in ("remove", "tap"))
        return cls(Path(path), keywords, remove, stages, tap, control)

    def controlled(self, settings: Settings) -> Settings:
        """The settings with the file's control algorithms."""
        algorithms = settings.algorithms
        for name, table in self.control.items():
            parameters = dict(table)
            use = _resolved(parameters.pop("use", None), (self.path or Path()).parent)
            if not isinstance(use, Reference):
                raise IspError(f"[control.{name}] needs a function, such as use = 'mine.py:meter'.")
            algorithms = with_algorithm(algorithms, name, use, parameters)
        return replace(settings, algorithms=algorithms)

    def edited(self, graph: Graph) -> Graph:
        """Remove, then change and insert in the file's order, then tap."""
        with blaming(self.path):
            for name in self.remove:
                graph = graph.removed(name)
            for name, table in self.stages.items():
                parameters = dict(table)
                use, before, after = (
                    converted(parameters.pop(key, None), str | None, key)
                    for key in ("use", "before", "after")
                )
                use = _resolved(use, (self.path or Path()).parent)
                is_placed = before is not None or after is not None
                if is_placed and name not in graph.names:
                    graph = graph.inserted(Node.of(name, use or name, parameters), before, after)
                    continue
                graph = graph.replaced(name, use, parameters)
                if is_placed:
                    graph = graph.moved(name, before, after)
            for name in self.tap:
                graph = graph.tapped(name)
        return graph


def _tables(table: dict[str, Any], key: str, example: str) -> dict[str, dict[str, Any]]:
    tables = table.get(key, {})
    if not isinstance(tables, dict) or not all(isinstance(each, dict) for each in tables.values()):
        raise IspError(f"each entry of {key} needs a table of its own, such as [{key}.{example}].")
    return tables


def _resolved(use: Any, folder: Path) -> StageLike | Any:
    return Reference.parse(use, folder) if isinstance(use, str) and ":" in use else use
