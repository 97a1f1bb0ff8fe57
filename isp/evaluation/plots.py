"""Plots of error distributions."""

from collections.abc import Mapping

import numpy as np

from isp.base.figures import save_figure
from isp.base.files import PathLike
from stages.arrays import Floats

_MOST_CURVES = 6


def save_error_plot(path: PathLike, errors: Mapping[str, Floats], title: str) -> None:
    """A box for each method, and the cumulative distributions of a few from the best to the worst."""
    from matplotlib.figure import Figure

    # A dollar sign would start a formula.
    ranked = sorted(
        ((name.replace("$", r"\$"), values) for name, values in errors.items()),
        key=lambda item: item[1].mean(),
    )
    figure = Figure(figsize=(12, max(4.0, 1 + 0.28 * len(ranked))), layout="constrained")
    boxes, curves = figure.subplots(1, 2)
    boxes.boxplot(
        [values for _, values in ranked],
        tick_labels=[name for name, _ in ranked],
        orientation="horizontal",
        whis=(5, 95),
        showfliers=False,
        showmeans=True,
    )
    boxes.invert_yaxis()
    boxes.set(xlabel=title, xlim=(0, None), title="Quartiles, 5th to 95th percentile, and mean (▲)")
    for index in np.unique(np.linspace(0, len(ranked) - 1, _MOST_CURVES).round().astype(int)):
        curves.ecdf(ranked[index][1], label=ranked[index][0])
    curves.set(xlabel=title, xlim=boxes.get_xlim(), title="Share of images within an error")
    curves.legend(loc="lower right")
    for axes in (boxes, curves):
        axes.grid(alpha=0.3)
    save_figure(path, figure)
