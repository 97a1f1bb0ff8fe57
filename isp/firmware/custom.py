"""A user's function as a control algorithm."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from isp.base.culprits import accusing
from isp.base.errors import nearest
from isp.firmware.white import WhiteControl
from stages.arrays import Floats
from stages.color.locus import check_tint, parse_temperature
from stages.control.statistics import CONTROL
from stages.core.context import Context

_DECISIONS = {"exposure": (), "gains": (3,), "illuminant": (3,), "temperature": (), "tint": (), "ccm": (3, 3)}
_WHITES = ("gains", "illuminant", "temperature")
_MOST_STOPS = 14


@dataclass(frozen=True, eq=False)
class CustomControl:
    """Call ``function(context, **parameters)``, and check what it decides."""

    name: str
    function: Callable[..., Any]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    color: bool = False
    """Whether the side path asks it again for each of its whites."""

    def decide(self, whites: WhiteControl, context: Context) -> dict[str, Any]:
        with accusing(f"control algorithm {self.name}", self.function):
            answer = self.function(context, **self.parameters)
            if not isinstance(answer, Mapping | None):
                raise ValueError(
                    f"it must return a dictionary, such as {{'exposure': 1.5}}, not {type(answer).__name__}."
                )
            values = {key: _numbers(key, value) for key, value in (answer or {}).items()}
            return _decisions(values, whites, context)


def _numbers(key: str, value: Any) -> Floats:
    if key not in _DECISIONS and str(key).count(".") != 1:
        raise ValueError(
            f"{key!r} is neither a decision nor a register, written 'stage.register'. "
            f"{nearest(str(key), _DECISIONS)}"
        )
    numbers = np.array(value, np.float64)
    if not np.isfinite(numbers).all():
        raise ValueError(f"{key} must be finite, not {value!r}.")
    if numbers.shape != _DECISIONS.get(key, numbers.shape):
        count = "×".join(map(str, _DECISIONS[key]))
        raise ValueError(f"{key} takes {f'{count} numbers' if count else 'one number'}, not {value!r}.")
    if key in _WHITES and numbers.min() <= 0:
        raise ValueError(f"{key} must be above zero, not {value!r}.")
    return numbers


def _decisions(values: Mapping[str, Floats], whites: WhiteControl, context: Context) -> dict[str, Any]:
    decided: dict[str, Any] = {"registers": {key: values[key] for key in values if key not in _DECISIONS}}
    if sum(key in values for key in _WHITES) > 1:
        raise ValueError(f"give only one of {', '.join(_WHITES)}, since each settles the white.")
    if "exposure" in values:
        if abs(values["exposure"]) > _MOST_STOPS:
            raise ValueError(f"exposure is in stops, within ±{_MOST_STOPS}, not {values['exposure']:g}.")
        decided["digital_gain"] = 2 ** float(values["exposure"])
    if "gains" in values:
        decided["white"] = whites.of_gains(values["gains"])
    if "illuminant" in values:
        decided["white"] = whites.of_light(values["illuminant"])
    if "temperature" in values or "tint" in values:
        kelvin = decided["white"].temperature if "white" in decided else context.temperature
        if (kelvin := values.get("temperature", kelvin)) is None:
            raise ValueError("a tint needs a temperature. Give both.")
        light = parse_temperature(float(kelvin)), check_tint(float(values.get("tint", 0)))
        decided["white"] = whites.at(*light)
    if "ccm" in values:
        decided["ccm"] = CONTROL.real(CONTROL.quantize(values["ccm"])) if whites.fixed else values["ccm"]
    return decided
