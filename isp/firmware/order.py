"""Which control algorithms run, and in what order."""

from collections.abc import Callable, Mapping
from typing import Any

from isp.base.errors import IspError, blaming, nearest
from isp.base.parameters import converted
from isp.firmware.custom import CustomControl

Algorithms = tuple[str | CustomControl, ...]
"""Built-in ones go by name."""

BUILT_IN: Algorithms = ("exposure", "white", "matrix")


def name_of(algorithm: str | CustomControl) -> str:
    return algorithm if isinstance(algorithm, str) else algorithm.name


def with_algorithm(
    algorithms: Algorithms, name: str, use: Callable[..., Any], keywords: Mapping[str, Any]
) -> Algorithms:
    """``use`` in the place of the algorithm called ``name``, or else a new one, by default the last."""
    if not (isinstance(name, str) and callable(use)):
        raise IspError("a control algorithm needs a name and a function, as in control('exposure', meter).")
    parameters, names = dict(keywords), [name_of(each) for each in algorithms]
    before, after = parameters.pop("before", None), parameters.pop("after", None)
    with blaming(name):
        new = CustomControl(name, use, parameters, converted(parameters.pop("color", False), bool, "color"))
    if name in names:
        if before or after:
            raise IspError(
                f"{name} takes the place of the algorithm of that name. Leave out before and after."
            )
        return tuple(new if name_of(each) == name else each for each in algorithms)
    if before and after:
        raise IspError(f"say where {name!r} goes, with either before or after.")
    if (neighbor := before or after or names[-1]) not in names:
        raise IspError(f"there is no control algorithm called {neighbor!r}. {nearest(str(neighbor), names)}")
    index = names.index(neighbor) + (not before)
    return (*algorithms[:index], new, *algorithms[index:])
