"""A pipeline's graph as data, as text and as diagrams."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from isp.pipeline.graph import Link
from isp.pipeline.measure import statistics_index
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.settings import Settings
from stages.core.function import Function
from stages.core.lookup import Curve


def describe(pipeline: Pipeline) -> dict[str, Any]:
    """The three paths as plain data, with the keys of ``isp graph --json``."""
    links, settings = pipeline._links, pipeline._settings
    tap = statistics_index(links)
    return {
        "hardware": settings.hardware.name if settings.hardware else None,
        "stages": [
            {
                "name": link.name,
                "takes": str(link.takes),
                "gives": str(link.gives),
                "parameters": _parameters(link),
                "format": format_text(link),
                "controlled": link.stage.controlled,
            }
            for link in links
        ],
        "statistics": links[tap].name,
        "control": _control(links[tap], settings),
        "side": [link.name for link in links[tap + 1 :] if link.stage.in_side_path],
        "temperatures": list(settings.temperatures),
    }


def format_text(link: Link) -> str:
    """A stage's widths and modes in a few words. Empty in floating point."""
    chosen = link.format
    if chosen is None or chosen.bypass:
        return "bypassed" if chosen else ""
    parts = [f"{chosen.bits} bits", f"× {chosen.coefficient}" if link.stage.multiplies else ""]
    if isinstance(link.stage, Curve):
        segments = sum(count for count, _ in chosen.segments)
        parts.append(f"{segments} segments" if segments else "full table")
    return ", ".join(filter(None, [*parts, str(chosen.rounding), str(chosen.overflow)]))


def _parameters(link: Link) -> dict[str, Any]:
    if isinstance(link.stage, Function):
        name = getattr(link.stage.function, "__name__", "function")
        return {"function": name, **{key: repr(value) for key, value in link.stage.parameters.items()}}
    return dict(vars(link.stage))


def _control(tap: Link, settings: Settings) -> list[str]:
    white, bank = settings.white, settings.matrices.upper()
    if white.kelvin or white.gains or white.as_shot:
        stated = "as shot" if white.as_shot else f"{white.kelvin:g} K" if white.kelvin else "stated gains"
        return [stated, bank.removesuffix("WEB")]
    grids = [vars(tap.stage), *([vars(settings.hardware.statistics)] if settings.hardware else [])]
    size = "×".join(str(min(grid[side] for grid in grids)) for side in ("columns", "rows"))
    return [f"{size} zones", f"white balance ({settings.awb.method})", bank]


def as_text(graph: dict[str, Any]) -> str:
    rows = [
        (
            stage["name"],
            f"{stage['takes']} -> {stage['gives']}",
            stage["format"],
            " ".join(f"{key}={value}" for key, value in stage["parameters"].items()),
        )
        for stage in graph["stages"]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        f"Pixel path, in {'fixed point as ' + graph['hardware'] if graph['hardware'] else 'floating point'}"
    ]
    lines += [
        (
            "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width)
        ).rstrip()
        for row in rows
    ]
    written = ", ".join(stage["name"] for stage in graph["stages"] if stage["controlled"])
    lines += [
        "Control path",
        "  " + " -> ".join([graph["statistics"], *graph["control"], f"registers of {written}"]),
    ]
    if graph["temperatures"]:
        kelvins = ", ".join(f"{kelvin:g}" for kelvin in graph["temperatures"])
        lines += [
            f"Side path, at {kelvins} K",
            "  " + " -> ".join([graph["statistics"], "150×150", *graph["side"], "mappings"]),
        ]
    return "\n".join(lines)


def _edges(graph: dict[str, Any]) -> tuple[dict[str, str], list[tuple[str, str, bool]]]:
    """Labels by node, and edges with whether they carry pixels."""
    pixel = {f"p_{stage['name']}": stage["name"] for stage in graph["stages"]}
    control = {f"c{index}": label for index, label in enumerate(graph["control"])}
    side = {"s0": "150×150", "s1": f"colour stages × {len(graph['temperatures'])}", "s2": "mappings"}
    side = side if graph["temperatures"] else {}
    tap = f"p_{graph['statistics']}"
    edges = [(*pair, True) for pair in pairwise(["raw", *pixel, "picture"])]
    edges += [(*pair, False) for pair in pairwise([tap, *control])]
    edges += [
        (list(control)[-1], f"p_{stage['name']}", False) for stage in graph["stages"] if stage["controlled"]
    ]
    edges += [(*pair, False) for pair in pairwise([tap, *side, "picture"] if side else [])]
    return {"raw": "raw", "picture": "picture", **pixel, **control, **side}, edges


def as_dot(graph: dict[str, Any]) -> str:
    labels, edges = _edges(graph)
    lines = [f'{node} [label="{label.replace(chr(34), "")}"];' for node, label in labels.items()]
    lines += [
        f"{source} -> {target}{'' if pixels else ' [style=dashed]'};" for source, target, pixels in edges
    ]
    return "\n  ".join(["digraph isp {", "rankdir=LR; node [shape=box];", *lines]) + "\n}"


def as_mermaid(graph: dict[str, Any]) -> str:
    labels, edges = _edges(graph)
    lines = [f'{node}["{label.replace(chr(34), "")}"]' for node, label in labels.items()]
    lines += [f"{source} {'-->' if pixels else '-.->'} {target}" for source, target, pixels in edges]
    return "\n  ".join(["flowchart LR", *lines])


FORMATS: dict[str, Callable[[dict[str, Any]], str]] = {"text": as_text, "dot": as_dot, "mermaid": as_mermaid}
