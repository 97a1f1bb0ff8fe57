"""Training the default's weights on angular error, and its confidence on the error that is left."""

import numpy as np
from scipy.optimize import minimize, nnls

from stages.arrays import Floats
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.weighing import DEGREES_PER_STOP, GATE_CUES, Gate, disagreement, distance

_METRIC = np.array([[1, -0.5], [-0.5, 1]]) * DEGREES_PER_STOP**2
# Where the weights rest when there is little data: most of the say is the filter's.
_USUAL_BIAS = -5.0
_PULL = 4.0
# Which experts help differs from one set to the next, so a generic model gives each the same small say.
_GENERIC_BIAS = -7.0


def fit_gate(chromas: Floats, cues: Floats, spreads: Floats, truths: Floats, generic: bool = False) -> Gate:
    """From out-of-fold answers: N × (experts + filter) × 2 ``chromas``, and their cues and spreads."""
    experts = cues.shape[1]
    misses = chromas - truths[:, None]

    def weights_of(unknowns: Floats) -> Floats:
        scores = _USUAL_BIAS + unknowns[:experts] + cues @ unknowns[experts:]
        return FLOAT.softmax(np.pad(scores, ((0, 0), (0, 1))))

    def loss(unknowns: Floats) -> tuple[float, Floats]:
        weights = weights_of(unknowns)
        miss = np.einsum("ne,nec->nc", weights, misses)
        errors = np.sqrt((miss @ _METRIC * miss).sum(axis=1) + 0.1)
        pulls = np.einsum("nec,nc->ne", misses - miss[:, None], miss @ _METRIC / errors[:, None])
        slopes = (np.log(2) * weights * pulls)[:, :-1]
        gradient = np.concatenate([slopes.sum(axis=0), np.einsum("ne,nek->k", slopes, cues)])
        return float(errors.sum() + _PULL * unknowns @ unknowns / 2), gradient + _PULL * unknowns

    unknowns = np.zeros(experts + GATE_CUES)
    if generic:
        unknowns[:experts] = _GENERIC_BIAS - _USUAL_BIAS
    else:
        unknowns = minimize(loss, unknowns, jac=True, method="L-BFGS-B").x
    weights = weights_of(unknowns)
    blends = np.einsum("ne,nec->nc", weights, chromas)
    apart = [disagreement(*each, experts + 1) for each in zip(chromas, weights, strict=True)]
    errors = [DEGREES_PER_STOP * distance(*pair) for pair in zip(blends, truths, strict=True)]
    line = nnls(np.column_stack([np.ones(len(truths)), spreads, apart]), errors)[0]
    return Gate(_USUAL_BIAS + unknowns[:experts], unknowns[experts:], line)
