"""Telling a generic model where one sensor's locus lies."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Floats
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.chroma_filter import ChromaFilter
from stages.control.awb.histograms import BINS_PER_STOP
from stages.control.awb.model import AwbModel
from stages.control.awb.space import ANCHOR_KELVINS

# Lights closer than this many mireds cannot show which way the locus runs.
_LEAST_SPAN = 30.0


def unsure(model: AwbModel, spread: ArrayLike) -> AwbModel:
    """The model for a locus that is known to within these stops of tint and warmth, as standard deviations.

    Its filters' likely lights are blurred by that much, so that the scene has more of the say.
    """
    bins = np.maximum(np.multiply(spread, BINS_PER_STOP), 1e-3)

    def blurred(fitted: ChromaFilter) -> ChromaFilter:
        down, across = map(_blur, fitted.bias.shape, bins)
        bias = np.log2(down @ np.exp2(fitted.bias) @ across.T)
        # As a file stores it, so that a saved tuning answers exactly as this one does.
        return replace(fitted, bias=bias.astype(np.float16).astype(np.float64))

    ratio_filter = blurred(model.ratio_filter) if model.ratio_filter else None
    return replace(
        model, chroma_filter=blurred(model.chroma_filter), ratio_filter=ratio_filter, unplaced=None
    )


def _blur(size: int, sigma: float) -> Floats:
    places = np.arange(size)
    return FLOAT.proportions(np.exp(-np.square((places[:, None] - places) / sigma) / 2))


def placed_on_curve(model: AwbModel, kelvins: ArrayLike, ratios: ArrayLike) -> AwbModel:
    """The model for a sensor whose whites at N ``kelvins`` have these N×2 R/G and B/G."""
    temperatures, whites = np.asarray(kelvins, np.float64), np.asarray(ratios, np.float64)
    if temperatures.ndim != 1 or whites.shape != (len(temperatures), 2):
        raise ValueError("a white curve needs R/G and B/G at each of its temperatures.")
    if not all((np.isfinite(values) & (values > 0)).all() for values in (temperatures, whites)):
        raise ValueError("a white curve's temperatures and ratios must be positive.")
    mireds, order = np.unique(1e6 / temperatures, return_index=True)
    if len(mireds) < 2 or mireds[-1] - mireds[0] < _LEAST_SPAN:
        raise ValueError(f"a white curve must span at least {_LEAST_SPAN:g} mired.")
    chromas, wanted = np.log2(whites[order]), 1e6 / np.array(ANCHOR_KELVINS)
    within = np.column_stack([np.interp(wanted, mireds, values) for values in chromas.T])
    # Past its ends, the curve runs on as it does from one end to the other.
    slope = (chromas[-1] - chromas[0]) / (mireds[-1] - mireds[0])
    anchors = within + np.outer(wanted - wanted.clip(mireds[0], mireds[-1]), slope)
    return replace(model, anchors=anchors, unplaced=None)
