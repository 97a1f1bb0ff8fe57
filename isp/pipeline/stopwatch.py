"""Timing the steps of a run."""

from time import perf_counter


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._last = perf_counter()

    def lap(self, name: str) -> None:
        """Book the time since the last lap to ``name``."""
        now = perf_counter()
        self.seconds[name], self._last = now - self._last, now
