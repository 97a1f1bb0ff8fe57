"""The memory of rendered pictures."""

import weakref
from collections import deque
from math import prod
from typing import Any

import numpy as np

from stages.arrays import Array, aligned_bytes

_HUGE_PAGE = 2 << 20
_SCRATCH_BYTES = 4 << 20


class Pictures:
    """Keeps the memory of the last picture that was dropped, for the next one of its size.

    The system has to map and clear new memory, which in a virtual machine can take longer than rendering.
    """

    def __init__(self) -> None:
        self._spare = deque[Array](maxlen=1)
        # glibc keeps freed memory up to twice the largest block that it has seen. Without this one, it would
        # return a small frame's scratch arrays to the system after every frame.
        np.empty(_SCRATCH_BYTES, np.uint8)

    @staticmethod
    def shared() -> "Pictures":
        """All pipelines have the same, so one picture is kept however many there are, and none after them."""
        return _shared.get("pictures") or _shared.setdefault("pictures", Pictures())

    def take(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> tuple[Array, bool]:
        """An array that holds nothing yet, and whether mapping its pages is worth a thread."""
        size = prod(shape) * dtype.itemsize
        if size < _HUGE_PAGE:
            return np.empty(shape, dtype), False
        try:
            memory = self._spare.pop()
        except IndexError:
            memory = np.empty(0, np.uint8)
        if is_new := memory.size != size:
            memory = _new(size)
        # Every view of the picture refers to this array, so it ends only when nothing can read the memory.
        lent = np.frombuffer(memory.data, dtype)
        weakref.finalize(lent, _give_back, weakref.ref(self), memory).atexit = False
        return lent.reshape(shape), is_new

    def keep(self, memory: Array) -> None:
        self._spare.append(memory)


_shared = weakref.WeakValueDictionary[str, Pictures]()


def _new(size: int) -> Array:
    """NumPy asks for huge pages, but a large array's ragged ends would still take a thousand small ones."""
    if size < 8 * _HUGE_PAGE:
        return np.empty(size, np.uint8)
    return aligned_bytes(size + _HUGE_PAGE, _HUGE_PAGE)[:size]


def _give_back(owner: "weakref.ref[Pictures]", memory: Array) -> None:
    if pictures := owner():
        pictures.keep(memory)
