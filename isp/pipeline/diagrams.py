"""What `describe` says of a graph, as text, Graphviz or Mermaid."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from isp.pipeline.graph import INPUT

_MOST_LISTED = 9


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


def _shown(key: str, value: Any) -> str:
    is_long = isinstance(value, list | tuple) and len(value) > _MOST_LISTED
    return f"{key}=[{len(value)} entries]" if is_long else f"{key}={value}"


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
