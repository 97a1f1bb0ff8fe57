"""Digests of all that shapes a kernel's machine code. Where that cannot be known, there is no digest."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

declared: WeakSet[Callable[..., Any]] = WeakSet()
"""The functions behind `kernel` and `inline`, whose Python code is what gets compiled."""

_ROOT = Path(__file__).parents[1]
_PACKAGES = ("fixedpoint", "stages", "isp")
_COMPILER = b"fixedpoint.compiled.cache"  # It holds the options, and is imported only when it is needed.
_LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "operator", "_operator")
_IMPORT = re.compile(rb"\nfrom ((?:fixedpoint|stages|isp)[\w.]*) import (\([^)]*\)|.*)")
_TAUGHT = re.compile(rb'\nteach\("([\w.]+)"\)')
_first_digests: WeakKeyDictionary[Callable[..., Any], str] = WeakKeyDictionary()


class UnknowableError(Exception):
    """A kernel depends on something whose changes would go unseen."""


@cache
def _read(module: bytes) -> tuple[bytes, tuple[bytes, ...]]:
    """A module's digest, and the names that it imports from the project. What is no module has neither."""
    try:
        text = _ROOT.joinpath(f"{module.decode().replace('.', '/')}.py").read_bytes()
    except OSError:
        return b"", ()
    imported = _TAUGHT.findall(text)
    for origin, names in _IMPORT.findall(b"\n" + text):
        is_package = not _read(origin)[0]
        imported += [origin + b"." + name for name in re.findall(rb"\w+", names)] if is_package else [origin]
    return hashlib.sha256(text).digest(), tuple(imported)


@cache
def source_digest(source: Path) -> str:
    """One digest over a file and all of the project that it imports, however indirectly."""
    reached = [".".join(source.relative_to(_ROOT).with_suffix("").parts).encode(), _COMPILER]
    for module in reached:
        reached += [imported for imported in _read(module)[1] if imported not in reached]
    return hashlib.sha256(b"".join(_read(module)[0] for module in reached)).hexdigest()[:16]


@cache
def is_ours(source: Path) -> bool:
    return any(source.is_relative_to(_ROOT / package) for package in _PACKAGES)


def value_digest(function: Callable[..., Any]) -> str:
    """A digest of a user's function: its code, and the present value of all that it names.

    Its file would not do, since its constants may come from other files, or from the command line.
    """
    return _function_digest(function, ())


def _function_digest(function: Callable[..., Any], callers: tuple[object, ...]) -> str:
    if function in callers or function.__closure__:
        raise UnknowableError
    codes = list(_nested(function.__code__))
    names = sorted({name for code in codes for name in code.co_names})
    parts: list[object] = [
        (code.co_code, code.co_names, code.co_varnames, code.co_argcount, code.co_flags) for code in codes
    ]
    parts += [repr(each) for code in codes for each in code.co_consts if not isinstance(each, CodeType)]
    values = {name: function.__globals__[name] for name in names if name in function.__globals__}
    values |= {"(defaults)": function.__defaults__, **(function.__kwdefaults__ or {})}
    parts += [(name, _described(value, names, (*callers, function))) for name, value in values.items()]
    digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
    # Numba keeps what it compiled from the earlier values, and would build that into new code.
    if _first_digests.setdefault(function, digest) != digest:
        raise UnknowableError
    return digest


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _described(value: Any, names: list[str], callers: tuple[object, ...]) -> object:
    """``names`` are the attributes that the code may take from ``value``."""
    if isinstance(value, Enum):
        raise UnknowableError
    if value is None or type(value) in (bool, int, float, complex, str, bytes) or isinstance(value, np.dtype):
        return repr(value)
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return repr(value.dtype), value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_described(each, names, callers) for each in value]
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in _LIBRARIES or value in callers:
            return value.__name__
        members = {name: vars(value)[name] for name in names if name in vars(value)}
        if "__getattr__" in vars(value):
            raise UnknowableError
        return [(name, _described(each, names, (*callers, value))) for name, each in members.items()]
    return _described_definition(value, callers)


def _described_definition(value: Any, callers: tuple[object, ...]) -> object:
    """A function or a class."""
    name = getattr(value, "__name__", "")
    module = sys.modules.get(getattr(value, "__module__", None) or "numpy")  # Older ufuncs name none.
    if module and getattr(module, name, None) is value:
        if module.__name__.partition(".")[0] in _LIBRARIES:
            return module.__name__, name
        source = Path(getattr(module, "__file__", None) or "")
        if is_ours(source):
            return name, source_digest(source)
    function = getattr(value, "py_func", value)
    if callable(function) and function in declared:
        return _function_digest(function, callers)
    raise UnknowableError
