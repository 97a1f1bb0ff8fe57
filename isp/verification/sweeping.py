"""Error and cost against word length, and the search for the narrowest formats within a budget."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from os import PathLike as OsPathLike
from statistics import fmean
from typing import Any

from isp.base.errors import IspError
from isp.base.files import PathLike
from isp.base.jobs.runner import Progress, map_batch
from isp.frame import RawFrame
from isp.hardware.file import Hardware
from isp.pipeline.pipeline import Pipeline
from isp.verification.costs import Cost
from isp.verification.knobs import Knob, knobs_of, turned
from isp.verification.trials import Trial, trials_of

Lengths = dict[Knob, int]
Measure = Callable[[Sequence[Lengths]], list[Trial]]


@dataclass(frozen=True, eq=False)
class Sweep:
    start: dict[str, Any]
    """The error and cost of the hardware as given."""
    rows: list[dict[str, Any]]
    """The same for each word length of each format, with all others as given."""
    narrowest: dict[str, Any] | None = None
    """With a budget: the same for the formats found, those ``formats``, and the ``unexercised`` ones."""
    hardware: Hardware | None = None
    """With a budget: the formats found, ready to ``save`` or to run."""

    def plot(self, path: PathLike) -> None:
        """Draw error against word length, as PNG, SVG or PDF.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> isp.sweep(frame).plot("sweep.png")
        """
        from isp.verification.sweep_plot import plot_sweep

        plot_sweep(self.rows, self.start["delta_e"], path)


def sweep(
    frames: RawFrame | PathLike | Iterable[RawFrame | PathLike],
    pipeline: Pipeline | None = None,
    *,
    budget: float | None = None,
    raw: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Narrow each format of the pipeline's hardware (``generic`` if it has none) and compare with floats.

    The result's ``start`` has the error and cost of the hardware as given, and its ``rows`` the same for each
    word length of each format. ``plot(path)`` draws them.

    Args:
        frames: Raw frames, or their files.
        budget: A mean ΔE2000 over the frames, above 0. With it, the result also has the ``narrowest`` formats
            that keep to it, and those as a ``hardware``. They hold for these frames and this pipeline's
            settings. A format that makes no difference to them stays as given.
        raw: Keywords for `read_raw`.
        executor, jobs, progress: As for `render_files`.

    Example:
        >>> frame = isp.simulate((192, 128))
        >>> isp.sweep(frame, isp.Pipeline(hardware="generic"), budget=1.0).hardware.save("narrow.toml")
    """
    sources = [frames] if isinstance(frames, RawFrame | str | OsPathLike) else list(frames)
    if not sources or (budget is not None and not budget > 0):
        raise IspError("a sweep needs at least one frame, and a budget that is above zero.")
    pipeline = pipeline or Pipeline()
    base = pipeline.settings.hardware or Hardware.load("generic")

    def measure(variants: Sequence[Lengths]) -> list[Trial]:
        chips = [turned(base, lengths) for lengths in variants]
        job = partial(trials_of, pipeline, chips, raw or {}, hold_exposure=pipeline.settings.exposure is None)
        by_frame = map_batch(job, sources, executor=executor, jobs=jobs, progress=progress)
        return [_pooled(trials) for trials in zip(*by_frame, strict=True)]

    (start,) = measure([{}])
    if budget is not None and start.delta_e > budget:
        raise IspError(
            f"{base.source}: already gives ΔE {start.delta_e:.3f}, above the budget of {budget:g}. "
            "Raise the budget, or start from wider formats."
        )
    links = pipeline.changed(hardware=base).links
    knobs = knobs_of(base, (link for link in links if link.name in start.costs))
    points = [(knob, length) for knob in knobs for length in knob.lengths]
    trials = dict(zip(points, measure([{knob: length} for knob, length in points]), strict=True))
    rows = [
        {"format": knob.name, "bits": length, "value": knob.value(length), **_figures(trial)}
        for (knob, length), trial in trials.items()
    ]
    if budget is None:
        return Sweep(_figures(start), rows)
    # Where no length changes the error, these frames and settings say nothing of how many bits are needed.
    exercised = {knob for (knob, _), trial in trials.items() if trial.delta_e != start.delta_e}
    lengths, found = _narrowest([knob for knob in knobs if knob in exercised], trials, start, budget, measure)
    formats = {knob.name: knob.value(lengths.get(knob, knob.lengths[-1])) for knob in knobs}
    unexercised = [knob.name for knob in knobs if knob not in exercised and len(knob.lengths) > 1]
    narrowest = {**_figures(found), "formats": formats, "unexercised": unexercised}
    hardware = turned(base, lengths).changed(name=f"{base.name}-narrowed")
    return Sweep(_figures(start), rows, narrowest, hardware)


def _narrowest(
    knobs: Sequence[Knob],
    alone: Mapping[tuple[Knob, int], Trial],
    start: Trial,
    budget: float,
    measure: Measure,
) -> tuple[Lengths, Trial]:
    """Formats within the budget, none of which can lose another bit."""

    def within(limit: float) -> Lengths:
        too_narrow = [point for point, trial in alone.items() if trial.delta_e > limit]
        return {
            knob: max((length + 1 for each, length in too_narrow if each == knob), default=knob.lengths[0])
            for knob in knobs
        }

    # First let every format add the same error, to come near in one round.
    shares = [
        within(start.delta_e + (budget - start.delta_e) * share) for share in (0.7, 0.5, 0.35, 0.2, 0.1)
    ]
    shares = [{knob: min(length, knob.lengths[-1]) for knob, length in each.items()} for each in shares]
    fallback = {knob: knob.lengths[-1] for knob in knobs}, start
    best = next(
        (pair for pair in zip(shares, measure(shares), strict=True) if pair[1].delta_e <= budget), fallback
    )
    # Then drop the cheapest bit until none is affordable.
    while steps := [
        best[0] | {knob: length - 1} for knob, length in best[0].items() if length > knob.lengths[0]
    ]:
        cheapest = min(zip(steps, measure(steps), strict=True), key=lambda pair: pair[1].delta_e)
        if cheapest[1].delta_e > budget:
            break
        best = cheapest
    return best


def _pooled(trials: Sequence[Trial]) -> Trial:
    """Mean errors, and the costs of the most demanding frame."""
    costs: dict[str, Cost] = {}
    for trial in trials:
        costs |= {name: max(cost, costs.get(name, cost)) for name, cost in trial.costs.items()}
    return Trial(
        fmean(each.delta_e for each in trials), fmean(each.illuminant_degrees for each in trials), costs
    )


def _figures(trial: Trial) -> dict[str, Any]:
    errors = {"delta_e": trial.delta_e, "illuminant_degrees": trial.illuminant_degrees}
    return errors | Cost.total(trial.costs.values())._asdict()
