"""What the measurements' tables and plots have in common."""

import math
from typing import TYPE_CHECKING, Any, Protocol

from isp.base.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLORS = {"red": "tab:red", "green": "tab:green", "blue": "tab:blue"}


class Measurement(Protocol):
    def summary(self) -> dict[str, Any]: ...
    def table(self) -> str: ...
    def save_plot(self, path: PathLike) -> None: ...


def figure_text(value: float | None, format: str) -> str:
    """A dash for what could not be measured."""
    return f"{value:{format}}" if value is not None and math.isfinite(value) else "-"


def two_panels() -> tuple["Figure", "Axes", "Axes"]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    for axes in (left, right):
        axes.grid(alpha=0.3)
        axes.set_axisbelow(True)
    return figure, left, right
