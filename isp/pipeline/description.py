"""A pipeline's graph as data, as text and as diagrams."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from isp.firmware.custom import CustomControl
from isp.pipeline.catalog import parameters_of
from isp.pipeline.graph import INPUT
from isp.pipeline.linking import Link, statistics_index
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.settings import Settings
from stages.core.function import Function
from stages.core.lookup import Curve
from stages.core.stage import Stage

_MOST_LISTED = 9


def describe(pipeline: Pipeline) -> dict[str, Any]:
    """The three paths as plain data, with the keys of ``isp graph --json``."""
    links, settings = pipeline.links, pipeline.settings
    tap = statistics_index(links)
    return {
        "hardware": settings.hardware.name if settings.hardware else None,
        "stages": [
            {
                "name": link.name,
                "inputs": list(link.inputs),
                "takes": str(link.takes),
                "gives": str(link.gives),
                "parameters": plain_parameters(link.stage),
                "format": format_text(link),
                "controlled": link.controlled,
            }
            for link in links
        ],
        "statistics": links[tap].name,
        "control": _control(links[tap], settings),
        "algorithms": pipeline.algorithms,
        "side": [link.name for link in links[tap + 1 :] if link.in_side_path],
        "temperatures": list(settings.temperatures),
    }


def format_text(link: Link) -> str:
    """A stage's widths and modes in a few words. Empty in floating point."""
    chosen = link.format
    if chosen is None or chosen.bypass:
        return "bypassed" if chosen else ""
    parts = [
        "" if link.gives == "raw" else f"{chosen.bits} bits",
        *(f"{'×' if key == 'coefficient' else key} {format}" for key, format in chosen.named),
    ]
    if isinstance(link.stage, Curve):
        segments = sum(count for count, _ in chosen.segments)
        parts.append(f"{segments} segments" if segments else "full table")
    return ", ".join(filter(None, [*parts, str(chosen.rounding), str(chosen.overflow)]))


def _shown(key: str, value: Any) -> str:
    is_long = isinstance(value, list | tuple) and len(value) > _MOST_LISTED
    return f"{key}=[{len(value)} entries]" if is_long else f"{key}={value}"


def plain_parameters(stage: Stage) -> dict[str, Any]:
    """A stage's parameters, as JSON can hold them."""
    if isinstance(stage, Function):
        name = getattr(stage.function, "__name__", "function")
        return {"function": name, **{key: repr(value) for key, value in stage.parameters.items()}}
    return {key: _plain(value) for key, value in parameters_of(stage).items()}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return tuple(map(_plain, value))
    return value if isinstance(value, str | int | float | None) else repr(value)


def _control(tap: Link, settings: Settings) -> list[str]:
    """The steps from the statistics to the matrix, and then the algorithms that a user added."""
    white, bank = settings.white, settings.matrices.upper()
    own = {
        each.name: f"{each.name} ({getattr(each.function, '__name__', 'function')})"
        for each in settings.algorithms
        if isinstance(each, CustomControl)
    }
    estimator, matrix = own.pop("white", f"white balance ({settings.awb.method})"), own.pop("matrix", None)
    if white.is_stated:
        stated = "as shot" if white.as_shot else f"{white.kelvin:g} K" if white.kelvin else "stated gains"
        return [stated, matrix or bank.removesuffix("WEB"), *own.values()]
    grids = [vars(tap.stage), *([vars(settings.hardware.statistics)] if settings.hardware else [])]
    size = "×".join(str(min(grid[side] for grid in grids)) for side in ("columns", "rows"))
    return [f"{size} zones", estimator, matrix or bank, *own.values()]


def as_text(graph: dict[str, Any]) -> str:
    rows = [
        (
            stage["name"],
            f"{stage['takes']} -> {stage['gives']}",
            stage["format"],
            " ".join(
                _shown(key, value) for key, value in stage["parameters"].items() if value not in ([], ())
            ),
            "" if stage["inputs"] == [previous] else f"reads {', '.join(stage['inputs'])}",
        )
        for previous, stage in zip(
            [INPUT, *(each["name"] for each in graph["stages"])], graph["stages"], strict=False
        )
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
    edges = [
        ("raw" if source == INPUT else f"p_{source}", f"p_{stage['name']}", True)
        for stage in graph["stages"]
        for source in stage["inputs"]
    ]
    edges.append((list(pixel)[-1], "picture", True))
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
