"""How far white balance and matrix together leave a ColorChecker from its true colours."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from isp.base.errors import IspError
from isp.base.files import PathLike
from isp.base.jobs.phases import Workers
from isp.base.jobs.runner import Progress
from isp.datasets.labelled import CHARTS, LabelledSet
from isp.evaluation.awb import chosen_names
from isp.evaluation.protocol import Scores, score_set
from isp.evaluation.result import Evaluation, Metric
from isp.evaluation.scoring import IDEAL, Scorer
from isp.hardware.file import Hardware
from isp.pipeline.pipeline import Pipeline
from isp.tuning.file import Tuning
from stages.arrays import Floats
from stages.color.chart import REFERENCE_LAB
from stages.color.difference import delta_e_94, delta_e_2000
from stages.control.matrix_bank import BANKS

PAPER_PIPELINES = {
    f"{method.upper()}-{bank.upper()}{ideal}": (method + ideal, bank)
    for bank in BANKS
    for method, ideal in (("bs", ""), ("cb", IDEAL), ("cb", ""), ("fb", IDEAL), ("fb", ""))
}
"""The white balance method and the bank of each row of table 3 in Bianco et al. 2013."""


def evaluate_color(
    dataset: PathLike,
    pipelines: Sequence[str] | None = None,
    *,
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
    """Score colour pipelines on the charts of a labelled set, in each chart's mean ΔE94.

    ``pipelines`` holds ``"default"``, or names that pair a white balance with a bank of matrices, such as
    ``"FB-MILLWEB"``. By default it is all of them. The keywords and the result are as for `evaluate_awb`.

    Example:
        >>> mean_delta_e = isp.evaluate_color("my_set", ["default"]).errors["default"].mean()
    """
    pipeline = Pipeline(tuning=tuning, config=config, hardware=hardware)
    known = {**PAPER_PIPELINES, "default": (pipeline.settings.awb.method, pipeline.settings.matrices)}
    chosen = {name: known[name] for name in chosen_names(pipelines, list(known), list(known))}
    labelled = LabelledSet.load(dataset, raw)
    images = labelled.of_camera(camera).images
    charted = [image for image in images if image.has_chart]
    if not charted:
        raise IspError(
            f"{dataset}: has no charts to score. Add {CHARTS}, or the charts' corners to the index."
        )
    scorer = Scorer(pipeline, list(dict.fromkeys(method for method, _ in chosen.values())), chosen)
    # Images without a chart still train the white balance.
    needed = images if cross_validate else charted
    scores = score_set(needed, scorer, cross_validate, seed, Workers(executor, jobs, progress))
    return replace(color_evaluation(scores), inputs=labelled.files)


def color_evaluation(scored: Scores) -> Evaluation:
    scores = [score for score in scored.scores if score.charts]
    charts = {name: np.array([score.charts[name] for score in scores]) for name in scores[0].charts}
    metrics = []
    columns: dict[str, Floats] = {}
    for key, title, column, difference in (
        ("pipelines", "Chart ΔE94", "de94", delta_e_94),
        ("delta_e_2000", "Chart ΔE2000", "de2000", delta_e_2000),
    ):
        errors = {name: difference(REFERENCE_LAB, lab) for name, lab in charts.items()}
        means = {name: np.nanmean(values, axis=1) for name, values in errors.items()}
        maxima = {name: np.nanmax(values, axis=1) for name, values in errors.items()}
        metrics.append(Metric(key, title, means, maxima))
        for name in charts:
            columns |= {f"{name}_{column}": means[name], f"{name}_{column}_max": maxima[name]}
    images = [score.image for score in scores]
    return Evaluation(images, (metrics[0], metrics[1]), columns, scored.notes, scored.seen)
