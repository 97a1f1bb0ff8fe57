"""Filling a dataclass from a user's table of values, with each checked against its field's type."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from functools import lru_cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from isp.base.errors import IspError, blaming
from isp.base.files import check_keys

Built = TypeVar("Built")
Parsers = Mapping[Any, Callable[[str], Any]]

_PLAIN: dict[type, tuple[Any, str]] = {
    bool: (bool, "true or false"),
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    str: (str, "text in quotes"),
}

_type_hints: Callable[[Any], dict[str, Any]] = lru_cache(get_type_hints)


def build(
    kind: type[Built], table: Mapping[str, Any], where: object, parsers: Parsers | None = None
) -> Built:
    """``kind(**table)``. ``parsers`` read the types that a file spells as text."""
    hints = _type_hints(kind) if table else {}
    declared = [field for field in fields(kind) if field.init]  # type: ignore[arg-type]
    check_keys(table, [field.name for field in declared], where)
    for field in declared:
        if field.name not in table and field.default is MISSING and field.default_factory is MISSING:
            raise IspError(f"{where}: {field.name} is missing.")
    with blaming(where):
        return kind(**{key: converted(value, hints[key], key, parsers) for key, value in table.items()})


def converted(value: Any, hint: Any, key: str, parsers: Parsers | None = None) -> Any:
    """``value`` as the type ``hint``, or a ``ValueError`` that says what ``key`` takes."""
    options = get_args(hint)
    if get_origin(hint) is UnionType and len(options) == 2 and options[1] is NoneType:
        return None if value is None else converted(value, options[0], key, parsers)
    if get_origin(hint) is tuple:
        if not isinstance(value, list | tuple | np.ndarray):
            raise ValueError(f"{key} takes a list, not {value!r}.")
        parts = options[:1] * len(value) if options[-1] is ... else options
        if len(parts) != len(value):
            raise ValueError(f"{key} takes lists of {len(parts)}, not {value!r}.")
        return tuple(converted(item, part, key, parsers) for item, part in zip(value, parts, strict=True))
    if parsers and hint in parsers:
        try:
            return parsers[hint](converted(value, str, "it"))
        except ValueError as error:
            raise ValueError(f"{key}: {str(error).removesuffix('.')}.") from None
    if hint not in _PLAIN:
        return value
    accepted, description = _PLAIN[hint]
    if not isinstance(value, accepted) or isinstance(value, bool) != (hint is bool):
        raise ValueError(f"{key} takes {description}, not {value!r}.")
    return hint(value)


def check_seed(seed: int) -> None:
    if seed < 0:
        raise IspError(f"the seed must be 0 or more, not {seed}.")
