"""Whether 24 measured patches are a ColorChecker's, and the likely mistake if they look wrong."""

from collections.abc import Mapping, Sequence

import numpy as np

from stages.arrays import Floats
from stages.color import chart
from stages.color.difference import delta_e_94, linear_to_lab

# Gehler-Shi's 566 charts miss by at most 9.2 ΔE94, and by 21 or more when their patches are out of order.
_WORST_LISTED_FIT = 15.0
# The slope of the grey row's logarithm is one for linear light, and about 0.45 after a display's gamma.
_FLATTEST_GRAYS = 0.6
_ROWS = np.arange(len(chart.REFERENCE)).reshape(chart.ROWS, chart.COLUMNS)
_OTHER_ORDERS = {
    "column by column": _ROWS.T,
    "column by column from the bottom": _ROWS[::-1].T,
    "from black to dark skin": _ROWS[::-1, ::-1],
    "from the grey row upward": _ROWS[::-1],
    "from right to left": _ROWS[:, ::-1],
}


def best_matrix(patches: Floats) -> tuple[Floats, float]:
    """The 3×3 matrix that takes the patches nearest to the reference, and the mean ΔE94 that remains."""
    known = chart.measured(patches)
    # Weighing dark patches up makes least squares about as perceptual as the score.
    weights = 1 / np.sqrt(chart.REFERENCE[known].mean(axis=1, keepdims=True))
    matrix = np.linalg.lstsq(patches[known] * weights, chart.REFERENCE[known] * weights)[0]
    misfit = delta_e_94(chart.REFERENCE_LAB[known], linear_to_lab(patches[known] @ matrix)).mean()
    return matrix.T, float(misfit)


def check_order(patches: Floats) -> None:
    """Raise unless the patches are a ColorChecker's, row by row."""
    patches = patches / np.nanmax(np.abs(patches))
    if best_matrix(patches)[1] < _WORST_LISTED_FIT:
        return
    misfits = {
        name: best_matrix(patches[np.argsort(order.ravel())])[1] for name, order in _OTHER_ORDERS.items()
    }
    likeliest = min(misfits, key=misfits.__getitem__)
    hint = f" They seem to be numbered {likeliest}." if misfits[likeliest] < _WORST_LISTED_FIT else ""
    raise ValueError(
        f"its patches are not a ColorChecker's in that order.{hint} "
        "Number them row by row: 1 is dark skin, 6 bluish green, 19 white and 24 black."
    )


def chart_doubts(charts: Mapping[str, Floats]) -> list[str]:
    """Warnings about one camera's charts, which are given by their images' names."""
    scaled = {name: patches / np.nanmax(np.abs(patches)) for name, patches in charts.items()}
    doubts = []
    # A matrix undoes any swap of channels, but one that swaps two has a negative determinant.
    swapped = [name for name, patches in scaled.items() if np.linalg.det(best_matrix(patches)[0]) < 0]
    if swapped:
        doubts.append(
            f"red and blue look swapped in the chart of {_first_of(swapped)}. Check the pattern (RGGB for "
            "BGGR, GRBG for GBRG), or the order of the channels."
        )
    # Glare flattens the odd real chart, so only most of them count.
    flat = [name for name, patches in scaled.items() if _gray_slope(patches) < _FLATTEST_GRAYS]
    if 2 * len(flat) > len(charts):
        doubts.append(
            f"the greys lie too close together in the chart of {_first_of(flat)}. Check that the black "
            "level is subtracted, that the values are linear, and that there was no glare."
        )
    return doubts


def _gray_slope(patches: Floats) -> float:
    found, wanted = patches[-5:, 1], chart.REFERENCE[-5:, 1]
    known = found > 0
    return float(np.polyfit(np.log(wanted[known]), np.log(found[known]), 1)[0]) if known.sum() > 2 else 1.0


def _first_of(names: Sequence[str]) -> str:
    return names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else "")
