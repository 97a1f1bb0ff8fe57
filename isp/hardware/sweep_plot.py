"""A sweep's plot."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from isp.errors import IspError
from isp.files import PathLike, atomic_output

_KINDS = ("png", "svg", "pdf")


def plot_kind(path: PathLike) -> str:
    kind = Path(path).suffix[1:].lower()
    if kind not in _KINDS:
        raise IspError(f"{path}: a plot's name must end in .png, .svg or .pdf.")
    return kind


def plot_sweep(rows: Sequence[Mapping[str, Any]], floor: float, path: PathLike) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    kind = plot_kind(path)
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    samples, coefficients = figure.subplots(1, 2, sharey=True)
    sections = list(dict.fromkeys(row["format"].split(".")[0] for row in rows))
    for name in dict.fromkeys(row["format"] for row in rows):
        section, key = name.split(".")
        lengths, errors = zip(
            *((row["bits"], row["delta_e"]) for row in rows if row["format"] == name), strict=True
        )
        axes = samples if key == "bits" else coefficients
        axes.plot(
            lengths, errors, marker="o", markersize=3, color=f"C{sections.index(section)}", label=section
        )
    for axes, title in (
        (samples, "Bits of each stage's output"),
        (coefficients, "Bits of each stage's coefficients"),
    ):
        axes.axhline(floor, color="gray", linestyle=":", label="as given")
        axes.set(xlabel=title, yscale="log")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=0.3)
        axes.legend()
    samples.set_ylabel("Mean ΔE2000 from floating point")
    with atomic_output(path) as partial:
        figure.savefig(partial, format=kind, dpi=120)
