"""The graphs that a pipeline starts from."""

from typing import Any

from isp.pipeline.graph import Graph, Node
from isp.pipeline.styles import Style

Stages = dict[str, dict[str, Any]]


def basic_graph(style: Style) -> Graph:
    stages: Stages = {
        "black_level": {},
        "shading": {},
        "statistics": {},
        "white_balance": {},
        "exposure": {},
        "demosaic": {},
    }
    return _graph(stages | _look(style))


def full_graph(style: Style) -> Graph:
    """All that is costly stands after the statistics, so that it runs once."""
    stages: Stages = {
        "decompand": {},
        "black_level": {"signed": True},
        "shading": {},
        "statistics": {},
        "defects": {"method": "noise"},
        "highlights": {},
        "white_balance": {},
        "exposure": {},
        "color_denoise": {},
        "denoise": {},
        "demosaic": {"method": "fitted", "grain": style.grain},
        # The denoisers have left a fraction of the sensor's noise.
        "sharpen": {"amount": style.sharpness, "threshold": 0.3},
        "local_tone": {"strength": style.local_tone},
    }
    return _graph(stages | _look(style))


GRAPHS = {"basic": basic_graph, "full": full_graph}


def _look(style: Style) -> Stages:
    return {
        "color_matrix": {"saturation": style.saturation},
        "tone": {"lift": style.lift, "contrast": style.contrast},
        "gamma": {"points": style.gamma},
    }


def _graph(stages: Stages) -> Graph:
    return Graph(tuple(Node.of(name, name, parameters) for name, parameters in stages.items()))
