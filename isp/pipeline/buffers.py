"""The memory that strips pass through."""

from math import prod
from typing import Any

import numpy as np

from stages.arrays import Array, aligned_bytes
from stages.threads import core_count

_KEPT_BYTES, _KEPT_VIEWS = 6 << 20, 256


class Buffers:
    """One thread's few buffers, which the stages use in turn. The last to be released is still in cache."""

    def __init__(self) -> None:
        self._memory: list[Array] = []
        self._views: list[dict[Any, Array]] = []
        self._free: list[int] = []
        self._taken: dict[int, int] = {}

    def take(self, shape: tuple[int, ...], dtype: Any) -> Array:
        if not self._free:
            self._free.append(len(self._memory))
            self._memory.append(np.empty(0, np.uint8))
            self._views.append({})
        slot = self._free.pop()
        view = self._views[slot].get((shape, dtype))
        if view is None:
            size = prod(shape) * np.dtype(dtype).itemsize
            if self._memory[slot].size < size:
                self._memory[slot], self._views[slot] = aligned_bytes(size), {}
            view = self._views[slot][shape, dtype] = self._memory[slot][:size].view(dtype).reshape(shape)
        self._taken[id(view)] = slot
        return view

    def release(self, array: Array) -> None:
        """An array that is not from here is passed over."""
        slot = self._taken.pop(id(array), None)
        if slot is not None:
            self._free.append(slot)

    def release_all(self) -> None:
        self._free, self._taken = list(range(len(self._memory) - 1, -1, -1)), {}

    @property
    def size(self) -> int:
        return sum(memory.size for memory in self._memory)

    @staticmethod
    def borrow() -> "Buffers":
        """Those of an earlier pass, if there are any, whose pages are mapped already."""
        try:
            return _spare.pop()
        except IndexError:
            return Buffers()

    def give_back(self) -> None:
        if self.size <= _KEPT_BYTES and sum(map(len, self._views)) <= _KEPT_VIEWS:
            _spare.append(self)
            del _spare[: -core_count()]


_spare: list[Buffers] = []
