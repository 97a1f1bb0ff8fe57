"""The keywords ``crop`` and ``resize``, which each add a stage after the last RGB stage of any graph."""

import re
from collections.abc import Sequence
from itertools import takewhile
from numbers import Integral

import numpy as np

from isp.base.errors import IspError
from isp.pipeline.graph import Graph, Node
from stages.core.signal import Kind


def parse_crop(value: object) -> tuple[int, ...]:
    numbers = _whole_numbers(value)
    if len(numbers) != 4 or 0 in numbers[2:]:
        raise IspError(f"crop must be X,Y,W,H in whole pixels, such as 100,50,1920,1080, not {value!r}.")
    return numbers


def parse_resize(value: object) -> tuple[int, ...]:
    numbers = _whole_numbers(value)
    if len(numbers) != 2 or not any(numbers):
        raise IspError(f"resize must be WxH, such as 1920x1080, or 1920x0 to keep the shape, not {value!r}.")
    return numbers


def framed(graph: Graph, crop: Sequence[int] | None, resize: Sequence[int] | None) -> Graph:
    for name, keyword, numbers in (("crop", "crop", crop), ("scale", "resize", resize)):
        if numbers is None:
            continue
        if name in graph.names:
            raise IspError(f"{keyword} adds a stage called {name}, and the graph has one. Leave one out.")
        parameters = dict(zip(("x", "y", "width", "height")[-len(numbers) :], numbers, strict=True))
        last = [node.name for node in takewhile(lambda node: node.stage.gives != Kind.YUV, graph.nodes)][-1]
        graph = graph.inserted(Node.of(name, name, parameters), None, last)
    return graph


def _whole_numbers(value: object) -> tuple[int, ...]:
    """From text or a list. Empty unless all are whole, and none is negative."""
    if isinstance(value, str):
        words = re.split(r"\s*[,xX×*]\s*|\s+", value.strip())
        return tuple(map(int, words)) if all(re.fullmatch(r"\d{1,9}", word) for word in words) else ()
    items = list(value) if isinstance(value, list | tuple | np.ndarray) else []
    are_whole = all(isinstance(item, Integral) and not isinstance(item, bool) for item in items)
    return tuple(map(int, items)) if are_whole and min(items, default=0) >= 0 else ()
