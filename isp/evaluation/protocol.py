"""The two ways to score a set: with a given tuning, or by cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from isp.base.errors import warn
from isp.base.jobs.phases import Workers
from isp.datasets.labelled import LabelledImage
from isp.evaluation.folds import splits
from isp.evaluation.scoring import IDEAL, Score, Scorer
from isp.fitting.samples import Sample, read_sample
from isp.fitting.tunings import Recipe, fit_tunings
from isp.tuning.file import Tuning


@dataclass(frozen=True, eq=False)
class Scores:
    scores: list[Score]
    notes: list[str]
    """What a reader must know to interpret them."""
    seen: int = 0
    """How many of the images the tuning had been fitted to."""


def score_set(
    images: Sequence[LabelledImage], scorer: Scorer, cross_validate: bool, seed: int, workers: Workers
) -> Scores:
    """Under cross-validation, the scorer's tuning is only the prior that each fit leans on."""
    settings = scorer.pipeline.settings
    tuning = Tuning.of(settings.tuning)
    if not cross_validate:
        scores = workers.map_chunks(scorer, images)
        for text in dict.fromkeys(text for score in scores for text in score.warnings):
            warn(text)
        seen = tuning.seen([score.fingerprint for score in scores])
        flattered = (
            f"{seen} of these {len(scores)} images were in the data that {tuning.name} was fitted to, so the "
            "figures flatter it. Use --cross-validate, or a tuning fitted to another set."
        )
        return Scores(scores, [flattered] if seen else [], seen)

    samples = workers.during(0, 0.15).map_chunks(partial(read_sample, tuning=tuning), images)
    prior, note = honest_prior(tuning, samples)
    recipe = Recipe(seed=seed, prior=prior, settings=settings.awb, sensor=tuning)
    scores = cross_validated(samples, scorer, recipe, workers.during(0.15, 1))
    notes = [f"Cross-validated: each camera and fold was fitted afresh. {note}"]
    if any(name.startswith("cb") for name in scorer.methods) and not all(image.scene for image in images):
        notes.append(
            "For want of a scene column, cb's indoor and outdoor are split by true colour temperature."
        )
    return Scores(scores, notes)


def honest_prior(tuning: Tuning, samples: Sequence[Sample]) -> tuple[Tuning | None, str]:
    """The tuning, unless it has seen any of the samples, and a sentence that says which."""
    if tuning.seen([sample.fingerprint for sample in samples]):
        return None, f"No fit leans on {tuning.name}, because that has seen these images."
    return tuning, f"Fits lean on {tuning.name} where data is thin."


def cross_validated(
    samples: Sequence[Sample], scorer: Scorer, recipe: Recipe, workers: Workers
) -> list[Score]:
    """Each sample's score under a tuning that was fitted to the other folds."""
    parts = splits([sample.image for sample in samples], recipe.seed, recipe.least_samples, recipe.generic)
    parts = sorted(
        parts, key=lambda part: -len(part.train)
    )  # So that the workers end on short ones, together.
    trials = [([samples[i] for i in part.train], [samples[i].image for i in part.test]) for part in parts]
    results = workers.map(partial(_trial, scorer, recipe), trials)
    by_index = {
        index: score
        for part, scores in zip(parts, results, strict=True)
        for index, score in zip(part.test, scores, strict=True)
    }
    return [by_index[index] for index in range(len(samples))]


def _trial(scorer: Scorer, recipe: Recipe, trial: tuple[list[Sample], list[LabelledImage]]) -> list[Score]:
    train, test = trial
    if not scorer.color_pipelines and train[0].image.profile is not None:  # no use for matrices, so fit none
        train = [replace(sample, image=replace(sample.image, patches=None)) for sample in train]
    buffered = [method.removesuffix(IDEAL) for method, _ in scorer.color_pipelines.values()]
    hardware = scorer.pipeline.settings.hardware
    has_ratios = hardware is not None and hardware.statistics.ratio is not None
    tunings = fit_tunings(train, replace(recipe, ratios=has_ratios), buffered)
    fitted = replace(
        scorer, pipeline=scorer.pipeline.changed(tuning=tunings[recipe.settings.method]), tunings=tunings
    )
    return [fitted(image) for image in test]
