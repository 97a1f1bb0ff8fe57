"""How BS, CB, FB and the default turn their experts' answers into weights and a confidence."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fixedpoint.jit import inline, kernel
from stages.arrays import Array, Codes, Floats
from stages.control.awb.arithmetic import Arithmetic, divided, exp2_of, log2_of, rescaled, shared, sqrt_of

INDOOR, OUTDOOR, AMBIGUOUS = range(3)
GATE_CUES = 3
HALF_CONFIDENCE_DEGREES = 3
"""Confidence is ``2**(-expected error / this)``."""
DEGREES_PER_STOP = 17
"""The angle between two lights near daylight, for each unit of `distance`."""
# In stops of ``u + v``.
_USUAL_TINT, _FADING_TINTS, _TRUSTED_RATIO_TINT = -1.55, 0.4, 1.3
_LEAST_DOUBT = 1 / 8


def only(expert: int, experts: int, numbers: Arithmetic) -> Array:
    return np.asarray((np.arange(experts) == expert) * numbers.one)


def feature_based(votes: Codes, vote: str, rejection: Array, numbers: Arithmetic) -> Array:
    """The votes as weights, or all on their winner. An ambiguous vote is rejected, for equal weights.

    Plain votes leave much weight with experts that are far off, and their squares less.
    """
    if numbers.proportions(votes).max() < rejection:
        return numbers.proportions(np.ones_like(votes))
    if vote == "choice":
        return only(int(votes.argmax()), len(votes), numbers)
    return numbers.proportions(votes * votes if vote == "squares" else votes)


def scene_class(votes: Codes, rejection: Array, numbers: Arithmetic) -> int:
    """INDOOR or OUTDOOR by majority, or AMBIGUOUS."""
    return AMBIGUOUS if numbers.proportions(votes).max() < rejection else int(votes.argmax())


@inline
def distance(first: Any, second: Any) -> Any:
    """``sqrt(du² - du·dv + dv²)`` of two chromas, which is nearly proportional to their angle."""
    du, dv = first[0] - second[0], first[1] - second[1]
    return sqrt_of(rescaled(du * du - du * dv + dv * dv))


@kernel
def disagreement(chromas: Array, weights: Array, experts: int) -> Any:
    """The mean distance of the first ``experts`` from the weighted mean of all, in degrees."""
    u = v = total = 0 * chromas[0, 0]
    for index in range(len(chromas)):
        u, v = u + weights[index] * chromas[index, 0], v + weights[index] * chromas[index, 1]
    for index in range(experts):
        total += distance(chromas[index], (rescaled(u), rescaled(v)))
    return shared(DEGREES_PER_STOP * total, experts)


def confidence(expected_error: Any) -> Any:
    return exp2_of(-shared(max(expected_error, 0 * expected_error), HALF_CONFIDENCE_DEGREES))


def trusted_tint(matrix_is_assumed: bool, model_is_unplaced: bool) -> float:
    """How far from the usual tint, in stops, a generic model is believed."""
    if model_is_unplaced:
        return 1.1
    return 0.5 if matrix_is_assumed else 0.8


def doubt(plain: Array, trusted: float, numbers: Arithmetic) -> Any:
    """The weight that a generic model leaves to the uncorrected estimates, which know nothing of cameras.

    It grows to one when all of them lie far to one side of the locus. The samples may then have been
    balanced already, or the matrix may be wrong, and what was learned of lights does not apply.
    """
    return max(_strangeness(plain, trusted, numbers), numbers.constant(_LEAST_DOUBT))


def ratio_doubt(plain: Array, numbers: Arithmetic) -> Any:
    """The same where zones hold only ratios. Their mean is a poor estimate, so it must lie farther out."""
    return _strangeness(plain, _TRUSTED_RATIO_TINT, numbers)


def _strangeness(plain: Array, trusted: float, numbers: Arithmetic) -> Any:
    tints = [u + v - numbers.constant(_USUAL_TINT) for u, v in plain.tolist()]
    beyond = max(min(tints), -max(tints)) - numbers.constant(trusted)
    return min(max(divided(beyond, numbers.constant(_FADING_TINTS)), 0), numbers.one)


def gate_cues(chromas: Array, votes: Codes, spread: Any, numbers: Arithmetic) -> Array:
    """For each expert but the filter, which is the last of ``chromas``: what speaks for or against it.

    That is its share of FB's votes, its distance from the filter's answer, and the filter's own spread.
    """
    cues = np.empty((len(votes), GATE_CUES), numbers.dtype)
    _find_cues(np.ascontiguousarray(chromas), votes, spread, numbers.one, cues)
    return cues


@kernel
def _find_cues(chromas: Array, votes: Codes, spread: Any, one: Any, cues: Array) -> None:
    total = 0
    for count in votes:
        total += count
    for expert in range(len(votes)):
        cues[expert, 0] = shared(votes[expert] * one, total)
        cues[expert, 1], cues[expert, 2] = distance(chromas[expert], chromas[-1]), log2_of(spread + one)


@kernel
def _open_gate(bias: Array, slopes: Array, cues: Array, weights: Array) -> None:
    """The softmax of each expert's score and the filter's, which is zero."""
    top = total = weights[-1] = 0 * bias[0]
    for expert in range(len(cues)):
        pull = cues[expert, 0] * slopes[0] + cues[expert, 1] * slopes[1] + cues[expert, 2] * slopes[2]
        weights[expert] = bias[expert] + rescaled(pull)
        top = max(top, weights[expert])
    for index in range(len(weights)):
        weights[index] = exp2_of(weights[index] - top)
        total += weights[index]
    for index in range(len(weights)):
        weights[index] = divided(weights[index], total)


@dataclass(frozen=True, eq=False)
class Gate:
    """The default's weights, trained on angular error, and the error to expect of their blend."""

    bias: Floats
    """Each expert's base-2 log-weight against the filter's."""
    slopes: Floats
    """What each of ``gate_cues`` adds to that."""
    error_line: Floats
    """Degrees: a constant, and slopes on the filter's spread and on the experts' disagreement."""

    def weights(self, cues: Array) -> Array:
        weights = np.empty(len(cues) + 1, cues.dtype)
        _open_gate(self.bias, self.slopes, cues, weights)
        return weights

    def expected_error(self, spread: Any, disagreement: Any, numbers: Arithmetic) -> Any:
        constant, by_spread, by_disagreement = self.error_line.tolist()
        return numbers.rescale(constant * numbers.one + by_spread * spread + by_disagreement * disagreement)
