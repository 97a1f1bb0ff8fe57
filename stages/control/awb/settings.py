"""Which white balance method runs, and its variants."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from numpy.typing import ArrayLike

from stages.control.awb.estimators import BUILT_IN, EXPERTS, Estimator, Function, Minkowski
from stages.spelling import choose

CORRECTIONS = ("projective", "apap", "apap_lut")
SELECTORS = ("bs", "cb", "fb", "default")
FILTER = "chroma_filter"
"""The learned expert of ``default``, which is a method of its own too."""
CONSENSUS = "consensus"
"""The mean of the uncorrected estimates, with which ``default`` hedges a generic model."""
MAX_LUT_SIZE = 33
MAX_EXPERTS = 32


@dataclass(frozen=True)
class AwbSettings:
    """A configuration's ``[awb]`` table."""

    method: str = "default"
    """One of ``method_names``."""
    estimators: Mapping[str, Estimator | Callable[..., ArrayLike]] = field(default_factory=dict, hash=False)
    """Further or replacement estimators: a ``Minkowski``, or a function ``f(rgb)`` or ``f(rgb, valid)``."""
    correction: str = "apap_lut"
    """What ``bs``, ``cb``, ``fb`` and ``default`` apply to each estimate first. May be ``none``."""
    vote: str = "squares"
    """How ``fb`` uses the trees' votes: as ``weights``, as their ``squares``, or as a ``choice``."""
    rejection: float = 0.25
    """``fb`` averages the experts if the winner has less than this share of the votes."""
    class_rejection: float = 0.7
    """``cb`` calls a scene ambiguous if its class has less than this share of the votes."""
    apap_sigma: float = 3.0
    """σ of the APAP weights. This and the next two act when a model is fitted."""
    apap_gamma: float = 0.0625
    """γ, the least APAP weight."""
    lut_size: int = 9
    """Nodes along each side of an APAP-LUT."""

    def __post_init__(self) -> None:
        if not isinstance(self.estimators, Mapping) or len({*EXPERTS, *self.estimators}) > MAX_EXPERTS:
            raise ValueError(f"estimators must be a table, by name, that makes at most {MAX_EXPERTS} in all.")
        for name, estimator in self.estimators.items():
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", str(name)) or name in (
                *SELECTORS,
                FILTER,
                CONSENSUS,
            ):
                raise ValueError(
                    f"{name!r} cannot name an estimator. Use a new word of letters, digits and _."
                )
            if not callable(estimator):
                raise ValueError(
                    f"the estimator {name} must be a function, or a table of order, norm and sigma."
                )
        object.__setattr__(self, "method", choose(self.method, method_names(self)) or self.method)
        if self.method not in method_names(self):
            raise ValueError(
                f"there is no white balance method {self.method!r}. Use {', '.join((*SELECTORS, FILTER))}, "
                f"or one of {', '.join(self.all_estimators())}, alone or with +{', +'.join(CORRECTIONS)}."
            )
        for name, choices in (
            ("correction", (*CORRECTIONS, "none")),
            ("vote", ("squares", "weights", "choice")),
        ):
            object.__setattr__(self, name, choose(getattr(self, name), choices) or getattr(self, name))
            if getattr(self, name) not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}.")
        for name, kinds, low, high in (
            ("rejection", (int, float), 0, 1),
            ("class_rejection", (int, float), 0, 1),
            ("apap_sigma", (int, float), 0.1, 100),
            ("apap_gamma", (int, float), 0.001, 1),
            ("lut_size", (int,), 2, MAX_LUT_SIZE),
        ):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, kinds) or not low <= value <= high:
                kind = "a number" if float in kinds else "a whole number"
                raise ValueError(f"{name} must be {kind} from {low} to {high}, not {value!r}.")

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        """Settings from TOML, where an estimator may be a table of ``order``, ``norm`` and ``sigma``."""
        _check_keys(table, cls, "awb")
        estimators = table.get("estimators", {})
        if isinstance(estimators, Mapping):
            estimators = {name: _estimator(name, value) for name, value in estimators.items()}
        return cls(**{**table, "estimators": estimators})

    def all_estimators(self) -> dict[str, Estimator]:
        return BUILT_IN | {
            name: estimator if isinstance(estimator, Estimator) else Function(name, estimator)
            for name, estimator in self.estimators.items()
        }

    def experts(self) -> tuple[str, ...]:
        """The estimators that a model fitted with these settings chooses among."""
        return tuple({**EXPERTS, **self.estimators})


def method_names(settings: AwbSettings | None = None) -> list[str]:
    """Every value that ``method`` may take, given the estimators of ``settings``."""
    estimators = {**BUILT_IN, **(settings.estimators if settings else {})}
    suffixes = ("", *(f"+{correction}" for correction in CORRECTIONS))
    return [*(name + suffix for name in estimators for suffix in suffixes), FILTER, *SELECTORS]


def _estimator(name: str, value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    _check_keys(value, Minkowski, f"the estimator {name}")
    if any(type(number) not in (int, float) for number in value.values()):
        raise ValueError(f"the order, norm and sigma of the estimator {name} must be numbers.")
    return Minkowski(**value)


def _check_keys(table: Mapping[str, Any], kind: type, where: str) -> None:
    known = [entry.name for entry in fields(kind)]
    for key in table:
        if key not in known:
            raise ValueError(f"{where} has no setting {key!r}. It takes {', '.join(known)}.")
