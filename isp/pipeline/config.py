"""Configuration files: a pipeline's keywords and the edits to its graph, in TOML."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from isp.base.errors import IspError, blaming
from isp.base.files import PathLike, check_keys, check_version, read_toml
from isp.base.parameters import converted
from isp.hardware.file import PRESETS
from isp.pipeline.catalog import StageLike, stage
from isp.pipeline.graph import Graph
from isp.pipeline.references import Reference

VERSION = 1
_KEYWORDS = {
    "wb": object,
    "tint": object,
    "exposure": object,
    "style": str,
    "tuning": str,
    "hardware": str,
    "awb": object,
    "matrices": str,
    "temperatures": tuple[float, ...],
    "sequence": object,
}
_EDITS = ("remove", "stages", "tap")


@dataclass(frozen=True)
class Config:
    path: Path | None = None
    keywords: dict[str, Any] = field(default_factory=dict)
    remove: tuple[str, ...] = ()
    stages: dict[str, dict[str, Any]] = field(default_factory=dict)
    tap: tuple[str, ...] = ()

    @classmethod
    def load(cls, path: PathLike) -> Self:
        table, folder = read_toml(path), Path(path).parent
        check_version(table.pop("version", VERSION), VERSION, path)
        check_keys(table, ("version", *_KEYWORDS, *_EDITS), path)
        with blaming(path):
            keywords = {
                key: converted(table[key], hint, key) for key, hint in _KEYWORDS.items() if key in table
            }
            for key in ("tuning", "hardware"):
                if key in keywords and not (key == "hardware" and keywords[key].lower() in PRESETS):
                    keywords[key] = folder / keywords[key].replace("\\", "/")
            awb = keywords.get("awb")
            if isinstance(awb, dict) and isinstance(awb.get("estimators"), dict):
                awb["estimators"] = {name: _resolved(use, folder) for name, use in awb["estimators"].items()}
            stages = table.get("stages", {})
            if not isinstance(stages, dict) or not all(isinstance(edit, dict) for edit in stages.values()):
                raise IspError("each stage needs a table of its own, such as [stages.demosaic].")
            remove, tap = (converted(table.get(key, []), tuple[str, ...], key) for key in ("remove", "tap"))
        return cls(Path(path), keywords, remove, stages, tap)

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
                if before is None and after is None:
                    graph = graph.replaced(name, use, parameters)
                else:
                    graph = graph.inserted(name, stage(use or name, **parameters), before, after)
            for name in self.tap:
                graph = graph.tapped(name)
        return graph


def _resolved(use: Any, folder: Path) -> StageLike | Any:
    return Reference.parse(use, folder) if isinstance(use, str) and ":" in use else use
