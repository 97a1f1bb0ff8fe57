"""Calling kernels that were compiled before, without Numba, whose import would be a third of a brief run.

An entry's machine code holds Numba's own wrapper, which takes Python's objects, but trusts their types. So
an entry is found by its arguments' kinds. Whatever is missing or unusual is left to Numba.
"""

import ctypes
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from threading import Lock
from typing import Any

import numpy as np

from fixedpoint.kernel_files import Entry, KernelFiles, numba_folder

_WRAPPER = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
_PLAIN = {bool: np.dtype(bool).str, float: np.dtype(float).str, type(None): None}
_INTEGER = np.dtype(np.int64).str
_loading = Lock()


def kind_of(value: Any) -> object:
    """All that decides which type Numba gives a value. Nothing is stored for other than plain data."""
    kind = type(value)
    if kind is np.ndarray:
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return value.dtype.str, value.ndim, layout, flags.writeable
    if kind is int and abs(value) < 1 << 63:
        return _INTEGER
    if isinstance(value, tuple):
        return kind.__module__, kind.__qualname__, getattr(kind, "_fields", ()), tuple(map(kind_of, value))
    return value.dtype.str if isinstance(value, np.generic) else _PLAIN.get(kind, kind)


class StoredKernel:
    """Stands for a Numba dispatcher, which ``make`` gives when it is needed after all."""

    def __init__(self, files: KernelFiles, make: Callable[[], Any]) -> None:
        self._files, self._make = files, make
        self._known: dict[object, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        kinds = tuple(map(kind_of, arguments))
        if kinds not in self._known:
            with _loading:
                if kinds not in self._known:
                    self._known[kinds] = self._loaded(kinds) or self._dispatcher
        return self._known[kinds](*arguments)

    @property
    def _numba_type_(self) -> Any:
        """How Numba sees it, when another kernel calls it."""
        return self._dispatcher._numba_type_

    @cached_property
    def _dispatcher(self) -> Any:
        return self._make()

    def _loaded(self, kinds: object) -> Callable[..., Any] | None:
        with suppress(Exception):
            for content in self._files.read(kinds, _linker().processor):
                return _linker().link(Entry(*pickle.loads(content)))
        return None


class _Linker:
    def __init__(self) -> None:
        from llvmlite import binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        triple = llvm.get_process_triple()
        self.processor = triple, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
        machine = llvm.Target.from_triple(triple).create_target_machine(jit=True)
        self._llvm, self._engine = llvm, llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        self._helpers = {f"numba_{name}": address for name, address in _numbas_helpers().items()}
        self._process, self._provided = ctypes.PyDLL(None), set[str]()

    def link(self, entry: Entry) -> Callable[..., Any]:
        for name in set(entry.needs) - self._provided:
            self._provide(name)
        self._engine.add_object_file(self._llvm.ObjectFileRef.from_data(entry.machine_code))
        self._engine.finalize_object()
        function = self._engine.get_function_address(entry.function)
        environment = self._engine.get_global_value_address(entry.environment)
        if not (function and environment):
            raise LookupError(entry.function)
        # It would hold the kernel's Python objects. Ours have none, but the wrapper checks that it is there.
        ctypes.c_void_p.from_address(environment).value = id(None)
        wrapper = _WRAPPER(function)
        return lambda *arguments: wrapper(None, arguments, None)

    def _provide(self, name: str) -> None:
        """Raises if nobody has the symbol, for which LLVM would end the process."""
        address = self._helpers.get(name) or ctypes.addressof(ctypes.c_char.in_dll(self._process, name))
        # Numba's code takes the address of an exception's symbol for the exception itself.
        is_exception = name.startswith("PyExc_")
        self._llvm.add_symbol(name, ctypes.c_void_p.from_address(address).value if is_exception else address)
        self._provided.add(name)


_linker = cache(_Linker)


def _numbas_helpers() -> dict[str, int]:
    """The addresses of its C functions. Their library needs nothing else of the package."""
    name = "numba._helperlib"
    if name in sys.modules:
        return dict(sys.modules[name].c_helpers)
    spec = PathFinder.find_spec(name, [str(numba_folder())])
    assert spec is not None
    try:
        return dict(module_from_spec(spec).c_helpers)
    finally:
        sys.modules.pop(name, None)  # Or Numba would later take it for imported, and not bind it.
