"""Python values as C source."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from stages.arrays import Array

_WIDTH = 110


def initializer(value: Any, depth: int = 0) -> str:
    """A mapping is a structure, a sequence is an array, and a string is a name."""
    indent = "    " * (depth + 1)
    if isinstance(value, np.ndarray | np.generic):
        return initializer(value.tolist(), depth)
    if isinstance(value, Mapping):
        members = [f".{name} = {initializer(each, depth + 1)}" for name, each in value.items()]
    elif isinstance(value, list | tuple):
        members = [initializer(each, depth + 1) for each in value]
    else:
        return str(value).lower() if isinstance(value, bool) else str(value)
    line = f"{{{', '.join(members)}}}"
    if "\n" not in line and len(indent + line) <= _WIDTH - 24:
        return line
    return "{\n" + "".join(f"{indent}{member},\n" for member in members) + indent[4:] + "}"


def flat_array(kind: str, name: str, values: Array) -> str:
    numbers = ", ".join(map(str, values.ravel().tolist()))
    body = textwrap.fill(
        numbers, _WIDTH, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
    )
    return f"static const {kind} {name}[{' * '.join(map(str, values.shape))}] = {{\n{body}\n}};\n"


def integer_type(bits: int, signed: bool = True) -> str:
    return f"{'' if signed else 'u'}int{next(width for width in (8, 16, 32, 64) if width >= bits)}_t"
