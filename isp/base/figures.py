"""Writing plots."""

from pathlib import Path
from typing import TYPE_CHECKING

from isp.base.errors import IspError
from isp.base.files import PathLike, atomic_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_format(path: PathLike) -> str:
    kind = Path(path).suffix[1:].lower()
    if kind not in ("png", "svg", "pdf"):
        raise IspError(f"{path}: cannot hold a plot. End the name in .png, .svg or .pdf.")
    return kind


def save_figure(path: PathLike, figure: "Figure") -> None:
    kind = plot_format(path)
    with atomic_output(path) as partial:
        figure.savefig(partial, format=kind, dpi=120)
