"""Calibrating a camera, from its files to a tuning with its accuracy."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from numpy.typing import ArrayLike

from isp.base.errors import IspError, warn
from isp.base.files import PathLike, refuse_overwriting
from isp.base.jobs.phases import Workers
from isp.base.jobs.runner import Progress
from isp.calibration.flat_fields import measure_shading
from isp.calibration.sources import Source, open_sources
from isp.datasets.chart_checks import chart_doubts
from isp.datasets.labelled import LabelledImage, indices_of
from isp.datasets.table import listed
from isp.evaluation.awb import awb_evaluation
from isp.evaluation.color import color_evaluation
from isp.evaluation.folds import TooFewSamplesError
from isp.evaluation.protocol import Scores, cross_validated, honest_prior
from isp.evaluation.result import Evaluation
from isp.evaluation.scoring import Scorer
from isp.fitting.samples import Sample, read_sample
from isp.fitting.tunings import Recipe, fit_tunings
from isp.pipeline.pipeline import Pipeline
from isp.raw.reader import read_raw
from isp.tuning.file import Tuning


@dataclass(frozen=True, eq=False)
class Calibration:
    tuning: Tuning
    images: Sequence[LabelledImage] = ()
    """What it was fitted to, with the lights and patches that were measured."""
    awb: Evaluation | None = None
    """The cross-validated white balance, unless there were too few images."""
    color: Evaluation | None = None
    """The same for the charts' colours, if there were charts."""
    notes: Sequence[str] = ()
    _inputs: Sequence[PathLike] = field(default=(), repr=False)

    def save(self, path: PathLike) -> None:
        """Write the tuning file."""
        refuse_overwriting(path, self._inputs)
        self.tuning.save(path)

    def shots(self) -> list[dict[str, Any]]:
        """What was measured in each image whose chart was read."""
        return [
            {
                "file": image.name,
                "gains": (image.illuminant[1] / image.illuminant).tolist(),
                "temperature": (image.profile or self.tuning.profile).temperature(image.illuminant)[0],
                "corners": image.chart_centers.tolist(),
            }
            for image in self.images
            if image.chart_centers is not None and image.illuminant is not None
        ]


def calibrate(
    inputs: PathLike | Sequence[PathLike] = (),
    *,
    camera: str | None = None,
    generic: bool = False,
    corners: Sequence[ArrayLike] = (),
    temperatures: Sequence[str | float] = (),
    flat_field: PathLike | None = None,
    cross_validate: bool = True,
    tuning: PathLike | Tuning | None = None,
    config: PathLike | None = None,
    seed: int = 0,
    raw: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Fit a tuning to labelled sets, to shots of a ColorChecker, or to a CSV file of spectral sensitivities.

    ``camera`` picks one of a set's cameras, or names an unnamed one. ``corners`` and ``temperatures`` hold
    one entry for each shot, or one for all. ``tuning`` is what the fit leans on, by default the shipped one;
    a ``flat_field`` shot alone adds lens shading to it. ``raw`` holds keywords for ``read_raw``.
    """
    paths = [Path(inputs)] if isinstance(inputs, str | os.PathLike) else [Path(path) for path in inputs]
    pipeline, raw = Pipeline(tuning=tuning, config=config).changed(hardware=None), raw or {}
    base = Tuning.of(pipeline.settings.tuning)
    others = [path for path in (flat_field, config, base.path) if path is not None]
    if not 0 <= seed < 2**32:
        raise IspError(f"the seed must be from 0 to {2**32 - 1}, not {seed}.")
    if flat_field is not None:
        shot = read_raw(flat_field, **raw)
        base = replace(
            base,
            shading=measure_shading(shot),
            shading_by_light=None,
            camera=camera or base.camera or shot.camera,
        )
    if not paths:
        if flat_field is None:
            raise IspError(
                "there is nothing to calibrate. Give a labelled set, chart shots or sensitivities."
            )
        return Calibration(replace(base, sources=(*base.sources, "a flat field"), path=None), _inputs=others)

    with TemporaryDirectory(prefix="isp-") as scratch:
        sources = open_sources(paths, raw, corners, temperatures, Path(scratch), seed)
        # A cluster's workers cannot see this machine's scratch folder.
        workers = Workers(
            None if any(source.is_simulated for source in sources) else executor, jobs, progress
        )
        samples = _read(sources, camera, generic, base, workers.during(0, 0.15))
        recipe = Recipe(generic, seed, None if generic else base, pipeline.settings.awb, base)
        result = _fit(samples, recipe, pipeline, cross_validate, workers.during(0.15, 1))
    described = tuple(source.description for source in sources) + ("a flat field",) * (flat_field is not None)
    if len(result.tuning.fingerprints) > len(samples):  # the prior's images count as seen too
        described += tuple(f"through its prior: {source}" for source in base.sources)
    simulated = ["The scenes were simulated: real ones will give larger errors."]
    return replace(
        result,
        notes=[*result.notes, *simulated * any(source.is_simulated for source in sources)],
        tuning=replace(result.tuning, sources=described),
        _inputs=[*others, *(file for source in sources for file in source.files)],
    )


def _read(
    sources: Sequence[Source], camera: str | None, generic: bool, base: Tuning, workers: Workers
) -> list[Sample]:
    images = [image for source in sources for image in source.images]
    where = sources[0].files[0]
    if camera is not None and any(image.camera for image in images):
        images = [images[index] for index in indices_of(camera, images, where)]
    elif camera is not None:
        images = [replace(image, camera=camera) for image in images]

    def check_one_camera(images: Sequence[LabelledImage]) -> None:
        names = {image.camera.casefold(): image.camera for image in images}
        if len(names) > 1 and not generic:
            raise IspError(
                f"{where}: there are {len(names)} cameras: {listed(list(names.values()))}. "
                "Pick one with --camera, or fit to all with --generic."
            )

    check_one_camera([image for image in images if image.camera])
    samples = workers.map_chunks(partial(read_sample, tuning=base), images)
    check_one_camera([sample.image for sample in samples])  # now with the names that the files give
    read = [sample.image for sample in samples if sample.image.chart_centers is not None]
    for doubt in chart_doubts({image.name: image.patches for image in read if image.patches is not None}):
        warn(doubt)
    return samples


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
