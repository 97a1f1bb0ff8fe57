"""Fitting an estimator's bias correction."""

import numpy as np
from numpy.typing import ArrayLike

from stages.arrays import Floats, unit
from stages.control.awb.correction import Correction
from stages.control.awb.model import MIN_SPAN
from stages.control.awb.projective import apap_weights, fit_projective
from stages.control.awb.settings import AwbSettings

MIN_PAIRS = 4
"""A projective map has eight degrees of freedom, and a pair fixes two."""
# The answers near a node settle in these few rounds. The rest only move what lies far from it.
_NODE_ROUNDS = 30
_FEW_PAIRS = 50


def fit_correction(
    estimates: ArrayLike, truths: ArrayLike, settings: AwbSettings | None = None
) -> Correction:
    """The projective, APAP and APAP-LUT corrections from N×3 estimates to N×3 true illuminants."""
    settings = settings or AwbSettings()
    sources, targets = unit(estimates), unit(truths)
    if sources.shape != targets.shape or sources.shape[1:] != (3,) or len(sources) < MIN_PAIRS:
        raise ValueError(f"a correction needs at least {MIN_PAIRS} estimates, each with its true R, G and B.")
    pairs = np.stack([sources, targets], axis=1)
    if not (np.isfinite(pairs).all() and (pairs >= 0).all() and pairs.any(axis=-1).all()):
        raise ValueError("estimates and true illuminants must be finite, not negative and not zero.")

    chromaticities = sources[:, :2] / sources.sum(axis=1, keepdims=True)
    span = np.quantile(chromaticities, [0.005, 0.995], axis=0) + np.array([[-MIN_SPAN], [MIN_SPAN]])
    r, g = np.meshgrid(*np.linspace(span[0], span[1], settings.lut_size).T, indexing="ij")
    nodes = np.stack([r, g, 1 - r - g], axis=-1).reshape(-1, 3)
    weighting = np.array([settings.apap_sigma, settings.apap_gamma], np.float64)
    # More pairs can carry a more local fit. The sixth root is Scott's rule for a kernel's width in a plane.
    narrowing = np.clip((_FEW_PAIRS / len(sources)) ** (1 / 6), 2 / 3, 1)
    near_nodes = apap_weights(nodes, sources, settings.apap_sigma * narrowing, settings.apap_gamma)
    matrices = fit_projective(sources, targets, near_nodes, _NODE_ROUNDS)
    projective = fit_projective(sources, targets, np.ones((1, len(sources))))[0]
    return Correction(_scaled(projective), _scaled(matrices).reshape(*r.shape, 3, 3), span, pairs, weighting)


def _scaled(matrices: Floats) -> Floats:
    """A projective matrix's scale is free. This one keeps every entry within ±1."""
    scaled: Floats = matrices / np.abs(matrices).max(axis=(-2, -1), keepdims=True)
    return scaled
