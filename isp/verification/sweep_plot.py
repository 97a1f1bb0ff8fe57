"""A sweep's plot."""

from collections.abc import Mapping, Sequence
from typing import Any

from isp.base.figures import save_figure
from isp.base.files import PathLike


def plot_sweep(rows: Sequence[Mapping[str, Any]], floor: float, path: PathLike) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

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
    save_figure(path, figure)
