"""Fitting colour to images whose lights are known, or are shown by a chart."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from isp.base.errors import warn
from isp.base.jobs.phases import Workers
from isp.calibration.result import Calibration
from isp.calibration.sources import check_one_camera
from isp.calibration.temperatures import StatedLight, warn_of_contradiction
from isp.datasets.chart_checks import chart_doubts
from isp.datasets.labelled import LabelledImage
from isp.evaluation.awb import awb_evaluation
from isp.evaluation.color import color_evaluation
from isp.evaluation.folds import TooFewSamplesError
from isp.evaluation.protocol import Scores, cross_validated, honest_prior
from isp.evaluation.scoring import Scorer
from isp.fitting.samples import Sample, read_sample
from isp.fitting.tunings import Recipe, fit_tunings
from isp.pipeline.pipeline import Pipeline
from isp.tuning.file import Tuning
from isp.tuning.white_curve import banks_of


def fit_labelled(
    images: Sequence[LabelledImage],
    recipe: Recipe,
    pipeline: Pipeline,
    cross_validate: bool,
    workers: Workers,
) -> Calibration:
    samples = workers.during(0, 0.15).map_chunks(partial(read_sample, tuning=recipe.sensor), images)
    if not recipe.generic:
        check_one_camera([sample.image for sample in samples])  # now with the names that the files give
    read = [sample.image for sample in samples if sample.image.chart_centers is not None]
    for doubt in chart_doubts({image.name: image.patches for image in read if image.patches is not None}):
        warn(doubt)
    if not recipe.generic:
        warn_of_contradiction(
            [
                StatedLight(image.name, image.illuminant, image.kelvin)
                for image in read
                if image.kelvin and image.illuminant is not None
            ]
        )
    result = _fit(samples, recipe, pipeline, cross_validate, workers.during(0.15, 1))
    prior, tuning = recipe.prior, result.tuning
    if prior and prior.matrices and tuning.profile.assumed and not tuning.banks:
        # Lights alone say nothing of colours, so a maker's matrices stay.
        tuning = replace(tuning, matrices=prior.matrices, banks=banks_of(prior.matrices, tuning.profile))
    return replace(result, tuning=tuning)


def _fit(
    samples: list[Sample], recipe: Recipe, pipeline: Pipeline, cross_validate: bool, workers: Workers
) -> Calibration:
    images, method = [sample.image for sample in samples], recipe.settings.method
    honest, note = recipe, "The folds share their cameras, so an unseen camera will do worse."
    if recipe.prior is not None:
        prior, note = honest_prior(recipe.prior, samples)
        honest = replace(recipe, prior=prior)
    # The accuracy is to describe this very fit, so only too few images excuse a prior that has seen them.
    final = honest if len(samples) >= honest.least_samples else recipe
    if len(samples) < final.least_samples:
        raise TooFewSamplesError(
            f"{images[-1].origin or images[-1].path}: too few samples: the set ends after {len(samples)}, "
            f"and needs {final.least_samples}. Add images."
        )
    share = 0.4 if cross_validate else 1.0
    tuning = fit_tunings(samples, final, progress=workers.during(0, share).report)[method]

    notes = _profile_notes(images, tuning)
    if not cross_validate:
        return Calibration(tuning, images, notes=notes)
    color_pipelines = {"default": (method, pipeline.settings.matrices)} if tuning.banks else {}
    scorer = Scorer(pipeline, list(dict.fromkeys(["gray_world", method])), color_pipelines)
    try:
        scores = Scores(cross_validated(samples, scorer, honest, workers.during(share, 1)), [])
    except TooFewSamplesError:
        return Calibration(tuning, images, notes=[*notes, "There are too few images to cross-validate."])
    color = color_evaluation(scores) if color_pipelines else None
    return Calibration(tuning, images, awb_evaluation(scores), color, [*notes, note])


def _profile_notes(images: Sequence[LabelledImage], tuning: Tuning) -> list[str]:
    if any(image.profile for image in images):
        return []
    if not tuning.banks:
        return ["The camera has no colour matrix. Add cameras.csv or charts, or a typical one is assumed."]
    if any(image.kelvin for image in images):
        return []
    return [
        "No light's temperature was given, so the kelvin scale is a typical camera's. "
        "Colours under auto white balance hardly depend on it."
    ]
