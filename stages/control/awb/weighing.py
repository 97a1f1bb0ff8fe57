"""How BS, CB, FB and the default turn their experts' answers into weights and a confidence."""

from dataclasses import dataclass

import numpy as np

from stages.arrays import Array, Codes, Floats
from stages.control.awb.arithmetic import Arithmetic

INDOOR, OUTDOOR, AMBIGUOUS = range(3)
GATE_CUES = 3
HALF_CONFIDENCE_DEGREES = 3
"""Confidence is ``2**(-expected error / this)``."""
DEGREES_PER_STOP = 17
"""The angle between two lights near daylight, for each unit of ``distances``."""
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


def distances(chromas: Array, center: Array, numbers: Arithmetic) -> Array:
    """``sqrt(du² - du·dv + dv²)``, which is close to proportional to the angle between lights."""
    du, dv = (chromas - center).T
    return np.asarray(numbers.sqrt(numbers.rescale(du * du - du * dv + dv * dv)))


def disagreement(chromas: Array, center: Array, numbers: Arithmetic) -> Array:
    """The experts' mean distance from ``center``, in degrees."""
    return np.asarray(
        numbers.share(DEGREES_PER_STOP * distances(chromas, center, numbers).sum(), len(chromas))
    )


def confidence(expected_error: Array, numbers: Arithmetic) -> Array:
    return np.asarray(numbers.exp2(-numbers.share(np.maximum(expected_error, 0), HALF_CONFIDENCE_DEGREES)))


def trusted_tint(matrix_is_assumed: bool, model_is_unplaced: bool) -> float:
    """How far from the usual tint, in stops, a generic model is believed."""
    if model_is_unplaced:
        return 1.1
    return 0.5 if matrix_is_assumed else 0.8


def doubt(plain: Array, trusted: Array, numbers: Arithmetic) -> Array:
    """The weight that a generic model leaves to the uncorrected estimates, which know nothing of cameras.

    It grows to one when all of them lie far to one side of the locus. The samples may then have been
    balanced already, or the matrix may be wrong, and what was learned of lights does not apply.
    """
    return np.asarray(max(_strangeness(plain, trusted, numbers), numbers.number(_LEAST_DOUBT)))


def ratio_doubt(plain: Array, numbers: Arithmetic) -> Array:
    """The same where zones hold only ratios. Their mean is a poor estimate, so it must lie farther out."""
    return _strangeness(plain, numbers.number(_TRUSTED_RATIO_TINT), numbers)


def _strangeness(plain: Array, trusted: Array, numbers: Arithmetic) -> Array:
    tints = plain.sum(axis=1) - numbers.number(_USUAL_TINT)
    beyond = max(tints.min(), -tints.max()) - trusted
    return np.asarray(np.clip(numbers.divide(beyond, numbers.number(_FADING_TINTS)), 0, numbers.one))


def gate_cues(chromas: Array, votes: Codes, spread: Array, numbers: Arithmetic) -> Array:
    """For each expert but the filter, which is the last of ``chromas``: what speaks for or against it.

    That is its share of FB's votes, its distance from the filter's answer, and the filter's own spread.
    """
    vagueness = np.full(len(votes), numbers.log2(spread + numbers.one))
    apart = distances(chromas[:-1], chromas[-1], numbers)
    return np.stack([numbers.proportions(votes), apart, vagueness], axis=1)


@dataclass(frozen=True, eq=False)
class Gate:
    """The default's weights, trained on angular error, and the error to expect of their blend."""

    bias: Floats
    """Each expert's base-2 log-weight against the filter's."""
    slopes: Floats
    """What each of ``gate_cues`` adds to that."""
    error_line: Floats
    """Degrees: a constant, and slopes on the filter's spread and on the experts' disagreement."""

    def weights(self, cues: Array, numbers: Arithmetic) -> Array:
        scores = self.bias + numbers.rescale(cues @ self.slopes)
        return numbers.softmax(np.append(scores, 0))

    def expected_error(self, spread: Array, disagreement: Array, numbers: Arithmetic) -> Array:
        return np.asarray(numbers.rescale(self.error_line @ np.array([numbers.one, spread, disagreement])))
