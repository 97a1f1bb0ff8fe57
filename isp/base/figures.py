"""Writing plots."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from isp.base.errors import IspError
from isp.base.file_kinds import Kind
from isp.base.files import PathLike, atomic_output
from isp.base.replacing import check_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _format_of(path: PathLike) -> str:
    kind = Path(path).suffix[1:].lower()
    if kind not in ("png", "svg", "pdf"):
        raise IspError(f"{path}: cannot hold a plot. End the name in .png, .svg or .pdf.")
    return kind


def check_plot(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Raise, before any work, unless a plot can be written there."""
    _format_of(path)
    check_output(path, Kind.PLOT, inputs)


def save_figure(path: PathLike, figure: "Figure") -> None:
    kind = _format_of(path)
    with atomic_output(path) as partial:
        figure.savefig(partial, format=kind, dpi=120)
