"""From samples to a tuning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from isp.base.errors import blaming
from isp.datasets.labelled import LabelledImage
from isp.fitting.awb.fit import MIN_SAMPLES, fit_awb
from isp.fitting.matrices import fit_banks, white_errors
from isp.fitting.pooling import pooled
from isp.fitting.profile import profile_from_bank, scaled_to_whites
from isp.fitting.samples import Sample
from isp.tuning.file import Tuning, with_sensor_of
from stages.arrays import Floats
from stages.color.camera import CameraProfile
from stages.control.awb.settings import AwbSettings
from stages.control.matrix_bank import MatrixBank

# Fewer images than this say less about the white balance's errors than the prior does.
_LEAST_FOR_ERRORS = 20


@dataclass(frozen=True)
class Recipe:
    generic: bool = False
    seed: int = 0
    prior: Tuning | None = None
    """What the white balance leans on where the data is thin."""
    settings: AwbSettings = field(default_factory=AwbSettings)
    sensor: Tuning | None = None
    """Whose black level, shading and the like the samples were corrected by, and the result keeps."""
    ratios: bool = True
    """Whether the result must also serve chips whose statistics are ratios."""

    @property
    def least_samples(self) -> int:
        return MIN_SAMPLES if self.prior is None else 1


def fit_tunings(
    samples: Sequence[Sample],
    recipe: Recipe,
    methods: Sequence[str] = (),
    progress: Callable[[float], None] | None = None,
) -> dict[str, Tuning]:
    """A tuning for the recipe's white balance method and for each of ``methods``.

    They share one model, and differ in the error buffer, which answers to each method's own errors.
    """
    images = [sample.image for sample in samples]
    truths = np.array([image.illuminant for image in images])
    charted = [] if recipe.generic else [image for image in images if image.patches is not None]
    charts = np.array([image.illuminant for image in charted]), np.array([image.patches for image in charted])
    with blaming(images[0].origin or images[0].path):
        banks = fit_banks(*charts, None, recipe.seed) if charted else {}
        if recipe.generic:
            profile, awb_samples = pooled(samples)
        else:
            profile = _profile(images, truths, banks)
            awb_samples = [sample.for_awb(profile) for sample in samples]
        fit = fit_awb(
            awb_samples,
            generic=recipe.generic,
            seed=recipe.seed,
            prior=None if recipe.prior is None else recipe.prior.awb,
            settings=recipe.settings,
            ratios=recipe.ratios,
            progress=progress,
        )

    fingerprints = np.array([sample.fingerprint for sample in samples], np.uint64)
    tunings = {}
    for method, estimates in {**fit.out_of_fold_by, recipe.settings.method: fit.out_of_fold}.items():
        if method not in (*methods, recipe.settings.method):
            continue
        thin = recipe.prior is not None and len(samples) < _LEAST_FOR_ERRORS
        errors = recipe.prior.white_errors if recipe.prior and thin else white_errors(estimates, truths)
        tuning = Tuning(
            profile=profile,
            awb=fit.model,
            white_errors=errors,
            camera="" if recipe.generic else images[0].camera,
            is_generic=recipe.generic,
            banks=banks | fit_banks(*charts, errors, recipe.seed) if charted else {},
            fingerprints=np.unique(fingerprints),
        )
        if recipe.prior is not None:
            tuning = replace(tuning, fingerprints=np.union1d(fingerprints, recipe.prior.fingerprints))
        tunings[method] = with_sensor_of(tuning, recipe.sensor) if recipe.sensor else tuning
    return tunings


def _profile(images: Sequence[LabelledImage], truths: Floats, banks: dict[str, MatrixBank]) -> CameraProfile:
    """The camera's own matrices; or else ones measured from its charts; or else a typical camera's."""
    own = next((image.profile for image in images if image.profile is not None), None)
    if own is not None:
        return own
    kelvins = np.array([image.kelvin or np.nan for image in images])
    scaled = scaled_to_whites(Tuning.generic().profile, truths, kelvins)
    return profile_from_bank(banks["mill"], scaled) if banks else scaled
