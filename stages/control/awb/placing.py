"""Telling a generic model where one sensor's locus lies."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Floats
from stages.control.awb.model import AwbModel
from stages.control.awb.space import ANCHOR_KELVINS

# Lights closer than this many mireds cannot show which way the locus runs.
_LEAST_SPAN = 30.0


def placed(model: AwbModel, anchors: Floats) -> AwbModel:
    """The model for the one sensor whose chromas under A and D65 are these."""
    return replace(model, anchors=anchors, unplaced=None)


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
    return placed(model, within + np.outer(wanted - wanted.clip(mireds[0], mireds[-1]), slope))
