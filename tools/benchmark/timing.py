"""Timing contenders fairly: in turn, so that a change in the machine's speed hits all alike."""

from collections.abc import Callable, Mapping
from pathlib import Path
from random import Random
from statistics import median
from time import perf_counter, sleep
from typing import NamedTuple

# Long enough for a peer's spinning threads to fall asleep before the next contender starts.
_PAUSE = 0.03


class Row(NamedTuple):
    work: str
    ours: str
    against: str
    result: str
    target: str


def medians(
    contenders: Mapping[str, Callable[[], object]], rounds: int, *, warm_up: bool = True
) -> dict[str, float]:
    """Each contender's median milliseconds, by default after one round that warms caches."""
    times: dict[str, list[float]] = {name: [] for name in contenders}
    random = Random(0)
    for _ in range(rounds + warm_up):
        # In a new order each round, since what ran before decides what is in cache and in the allocator.
        for name, work in random.sample(list(contenders.items()), len(contenders)):
            sleep(_PAUSE)
            start = perf_counter()
            work()
            times[name].append(1000 * (perf_counter() - start))
    return {name: median(each[warm_up:]) for name, each in times.items()}


def processor_ticks() -> tuple[int, int]:
    """The time that Linux has wanted of the cores, and the part that its host gave to other machines."""
    status = Path("/proc/stat")
    if not status.exists():
        return 0, 0
    user, nice, system, _, _, hard, soft, stolen = map(int, status.read_text().split()[1:9])
    return user + nice + system + hard + soft + stolen, stolen


def faster(work: str, ours: float, peer: str, theirs: float, target: float | None) -> Row:
    against, result = f"{peer}: {duration(theirs)}", f"{theirs / ours:.2f}× as fast"
    return Row(work, duration(ours), against, result, f"{target:g}×" if target else "")


def within(work: str, ours: float, peer: str, theirs: float, target: float) -> Row:
    return Row(
        work,
        duration(ours),
        f"{peer}: {duration(theirs)}",
        f"{ours / theirs:.2f}× the time",
        f"at most {target:g}×",
    )


def duration(milliseconds: float) -> str:
    return f"{milliseconds:.1f} ms" if milliseconds < 1000 else f"{milliseconds / 1000:.2f} s"
