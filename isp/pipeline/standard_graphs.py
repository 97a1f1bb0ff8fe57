"""The graphs that a pipeline starts from."""

from typing import Any

from isp.pipeline.graph import Graph, Node
from isp.pipeline.styles import Style


def basic_graph(style: Style) -> Graph:
    stages: dict[str, dict[str, Any]] = {
        "black_level": {},
        "shading": {},
        "statistics": {},
        "white_balance": {},
        "exposure": {},
        "demosaic": {},
        "color_matrix": {"saturation": style.saturation},
        "tone": {"lift": style.lift, "contrast": style.contrast},
        "gamma": {"points": style.gamma},
    }
    return Graph(tuple(Node.of(name, name, parameters) for name, parameters in stages.items()))
