"""How far white balance methods are from the true light."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from isp.base.errors import IspError, blaming, nearest, warn
from isp.base.files import PathLike
from isp.base.jobs.phases import Workers
from isp.base.jobs.runner import Progress
from isp.base.text import listed
from isp.datasets.estimates import EstimateTable
from isp.datasets.labelled import LabelledImage, LabelledSet
from isp.evaluation.folds import Split, TooFewSamplesError, splits
from isp.evaluation.protocol import Scores, score_set
from isp.evaluation.result import Evaluation, Metric
from isp.evaluation.scoring import IDEAL, Scorer
from isp.evaluation.summary import reproduction_error
from isp.fitting.awb.correction import MIN_PAIRS, fit_correction
from isp.hardware.file import Hardware
from isp.pipeline.pipeline import Pipeline
from isp.tuning.file import Tuning
from stages.arrays import Floats, angle_degrees
from stages.control.awb.estimators import EXPERTS
from stages.control.awb.settings import CORRECTIONS, SELECTORS, AwbSettings, method_names
from stages.spelling import choose

BOUNDS = (f"cb{IDEAL}", f"fb{IDEAL}")


def evaluate_awb(
    dataset: PathLike,
    methods: Sequence[str] | None = None,
    *,
    estimators: Mapping[str, Callable[..., Any]] | None = None,
    cross_validate: bool = False,
    camera: str | None = None,
    tuning: PathLike | Tuning | None = None,
    config: PathLike | None = None,
    hardware: PathLike | Hardware | None = None,
    seed: int = 0,
    raw: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Score white balance methods on a labelled set, or bias corrections on a CSV table of estimates.

    The result prints as a table. Its ``errors`` hold each image's recovery angle in degrees, by method. It
    also has ``summary()``, ``table(by_camera=, wilcoxon=)``, ``save_csv(path)`` and ``save_plot(path)``.

    Args:
        methods: Names such as ``"default"`` and ``"gray_world"``. By default, the usual ones.
        estimators: Further methods by name, each a function as for `Pipeline`'s ``awb``.
        cross_validate: Fit each camera and fold afresh, so that your estimators get corrections too.
        camera: Score only this one of the set's cameras.
        tuning, config, hardware: As for `Pipeline`.
        seed: Fixes what is random in the fits.
        raw: Keywords for `read_raw`.
        executor, jobs, progress: As for `render_files`.

    Example:
        >>> import numpy as np
        >>> result = isp.evaluate_awb("my_set", ["default", "gray_world"])
        >>> median_degrees = np.median(result.errors["default"])
    """
    pipeline = Pipeline(tuning=tuning, config=config, hardware=hardware)
    with blaming():
        settings = pipeline.settings.awb
        settings = replace(settings, estimators={**settings.estimators, **(estimators or {})})
    workers = Workers(executor, jobs, progress)
    if EstimateTable.is_in(dataset):
        if tuning or hardware or estimators:
            raise IspError(
                f"{dataset}: a table has no images to run a tuning, a chip or an estimator on. "
                "Give a labelled set."
            )
        table = EstimateTable.load(dataset).of_camera(camera)
        return replace(_evaluate_table(table, methods, settings, seed, workers), inputs=[dataset])

    usual = _usual_methods(settings, cross_validate, fixed=pipeline.settings.hardware is not None)
    chosen = chosen_names(methods, usual, [*method_names(settings), *BOUNDS])
    labelled = LabelledSet.load(dataset, raw)
    scorer = Scorer(pipeline.changed(awb=settings), chosen)
    scores = score_set(labelled.of_camera(camera).images, scorer, cross_validate, seed, workers)
    return replace(awb_evaluation(scores), inputs=labelled.files)


def chosen_names(asked: Sequence[str] | None, usual: Sequence[str], known: Sequence[str]) -> list[str]:
    """The names that were asked for, in any spelling and each once, or else the usual ones."""
    chosen = []
    for name in [asked] if isinstance(asked, str) else asked or usual:
        if (found := choose(name, known)) is None:
            raise IspError(f"there is nothing called {name!r} to score here. {nearest(name, known)}")
        chosen.append(found)
    return list(dict.fromkeys(chosen))


def awb_evaluation(scored: Scores) -> Evaluation:
    scores = scored.scores
    whites = {name: np.array([score.whites[name] for score in scores]) for name in scores[0].whites}
    confidences = {
        f"{name}_confidence": np.array([score.confidences[name] for score in scores])
        for name in SELECTORS
        if name in whites
    }
    evaluation = _evaluation([score.image for score in scores], whites, scored.notes)
    return replace(evaluation, columns={**evaluation.columns, **confidences}, seen=scored.seen)


def _usual_methods(settings: AwbSettings, cross_validate: bool, fixed: bool) -> list[str]:
    """A chip has no exact APAP, and only a fresh fit has corrections for a user's estimators."""
    corrections = [kind for kind in CORRECTIONS if not (fixed and kind == "apap")]
    names = []
    for estimator in settings.experts():
        is_fitted = cross_validate or (estimator in EXPERTS and estimator not in settings.estimators)
        names += [estimator, *(f"{estimator}+{kind}" for kind in corrections if is_fitted)]
    return [*names, *SELECTORS]


def _evaluation(
    images: Sequence[LabelledImage], whites: Mapping[str, Floats], notes: Sequence[str]
) -> Evaluation:
    truths = np.array([image.illuminant for image in images])
    recovery = {name: angle_degrees(white, truths) for name, white in whites.items()}
    reproduction = {name: reproduction_error(white, truths) for name, white in whites.items()}
    columns = dict(zip("rgb", truths.T, strict=True))
    for name, white in whites.items():
        columns |= {f"{name}_{channel}": values for channel, values in zip("rgb", white.T, strict=True)}
        columns |= {f"{name}_recovery": recovery[name], f"{name}_reproduction": reproduction[name]}
    metrics = (
        Metric("methods", "Recovery error in degrees", recovery),
        Metric("reproduction", "Reproduction error in degrees", reproduction),
    )
    return Evaluation(images, metrics, columns, notes)


def _evaluate_table(
    table: EstimateTable, methods: Sequence[str] | None, settings: AwbSettings, seed: int, workers: Workers
) -> Evaluation:
    suffixes = ("", *(f"+{kind}" for kind in CORRECTIONS))
    known = [name + suffix for name in table.estimates for suffix in suffixes]
    chosen = chosen_names(methods, known, known)
    whites = {name: table.estimates.get(name, np.empty((len(table.images), 3))) for name in chosen}
    corrected = [name for name in chosen if name not in table.estimates]
    if not corrected:
        return _evaluation(table.images, whites, [])
    try:
        parts = splits(table.images, seed, MIN_PAIRS)
    except TooFewSamplesError as error:
        if len(corrected) == len(chosen):
            raise
        warn(f"{error} Left out: {listed(corrected)}.")
        return _evaluation(table.images, {name: whites[name] for name in chosen if name not in corrected}, [])
    results = workers.map(partial(_corrected, table, corrected, settings), parts)
    for part, result in zip(parts, results, strict=True):
        for name, values in result.items():
            whites[name][part.test] = values
    return _evaluation(table.images, whites, ["Cross-validated: each camera and fold was fitted afresh."])


def _corrected(
    table: EstimateTable, names: list[str], settings: AwbSettings, part: Split
) -> dict[str, Floats]:
    truths = np.array([table.images[index].illuminant for index in part.train])
    corrections, results = {}, {}
    for name in names:
        estimator, _, kind = name.rpartition("+")
        estimates = table.estimates[estimator]
        if estimator not in corrections:
            corrections[estimator] = fit_correction(estimates[part.train], truths, settings)
        results[name] = np.array([corrections[estimator].apply(kind, rgb) for rgb in estimates[part.test]])
    return results
