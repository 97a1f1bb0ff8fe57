"""Fitting the whole white balance model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from isp.fitting.awb.chroma_filter import CAUTIOUS, GENERIC, OWN, RATIOS, Recipe, fit_filter, scores_of
from isp.fitting.awb.correction import fit_correction
from isp.fitting.awb.gate import fit_gate
from isp.fitting.awb.placement import folds_of, own_anchors
from isp.fitting.awb.samples import AwbSample, Measurements, measure, ratio_spectra
from isp.fitting.awb.trees import fit_forest
from isp.fitting.awb.variation import PLACED_SPREAD, UNPLACED_SPREAD, UNPLACED_TINTS, coarsened, misplaced
from stages.arrays import Array, Codes, Floats, Mask, angle_degrees, unit
from stages.control.awb import weighing
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.chroma_filter import ChromaFilter, summarize
from stages.control.awb.correction import Correction
from stages.control.awb.features import estimate_features
from stages.control.awb.formats import AwbFormats
from stages.control.awb.image import WORKING_SIZE
from stages.control.awb.model import AwbModel
from stages.control.awb.settings import FILTER, AwbSettings
from stages.control.awb.space import CommonSpace, anchors_of, chroma_of, light_of

MIN_SAMPLES = 12
"""The fewest images that can be fitted without a prior."""
THIN_SAMPLES = 48
"""With fewer images than this, a prior's trees and weights are kept, and its estimates join the fit."""

# When data is thin, this many of the prior's pairs join in, and each of the camera's own counts for several.
_PRIOR_PAIRS, _OWN_PAIR_WEIGHT = 400, 4
# With fewer cameras than this, a generic fit takes the cautious recipe.
_VARIED_CAMERAS = 3
# Trees, and their depth.
_CLASS_FOREST, _EXPERT_FOREST = (24, 3), (64, 6)


@dataclass(frozen=True, eq=False)
class AwbFit:
    model: AwbModel
    out_of_fold: Floats
    """N×3 unit camera RGB: the settings' method on each sample, from parts fitted without that sample."""
    out_of_fold_by: dict[str, Floats]
    """The same for ``default``, ``fb``, ``cb``, ``bs`` and ``chroma_filter``."""


def fit_awb(
    samples: Sequence[AwbSample],
    *,
    generic: bool,
    seed: int = 0,
    prior: AwbModel | None = None,
    settings: AwbSettings | None = None,
    ratios: bool = True,
    progress: Callable[[float], None] | None = None,
) -> AwbFit:
    """A model that serves every method: for any camera if ``generic``, else for the samples' one camera.

    ``prior`` is a model to lean on, which must not have seen the images that the result is scored on.
    Without ``ratios``, one camera's model is spared the filter for chips that measure only those.
    ``progress`` is told the share of the work that is done.
    """
    settings, report = settings or AwbSettings(), progress or (lambda _: None)
    random = np.random.default_rng(seed)
    if prior and (
        prior.experts != settings.experts() or {*prior.corrections} != {*settings.all_estimators()}
    ):
        if len(samples) < MIN_SAMPLES:
            raise ValueError(
                f"estimators that the prior does not know need {MIN_SAMPLES} images, not {len(samples)}."
            )
        prior = None
    _check(samples, 1 if prior else MIN_SAMPLES)

    anchors = None if generic else own_anchors(samples, keep_warmth=prior is not None)
    by_camera = {
        camera: CommonSpace.of(anchors_of(camera) if anchors is None else anchors, FLOAT)
        for camera in {sample.camera for sample in samples}
    }
    spaces = [by_camera[sample.camera] for sample in samples]
    size = min(WORKING_SIZE, max(max(sample.statistics.valid.shape) for sample in samples))
    fit = partial(_fit, size=size, anchors=anchors, prior=prior, ratios=ratios or generic, random=random)
    if not generic:
        return fit(samples, spaces, OWN, settings, report)

    def varied(spread: tuple[float, float], recipe: Recipe, settings: AwbSettings, done: float) -> AwbFit:
        moved = [misplaced(*pair, spread, random) for pair in zip(spaces, samples, strict=True)]
        views = [coarsened(sample, random) for sample in samples]
        return fit(views, moved, recipe, settings, lambda share: report(done + share / 2))

    recipe = GENERIC if len(by_camera) >= _VARIED_CAMERAS else CAUTIOUS
    known = varied(PLACED_SPREAD, recipe, settings, 0)
    # Its pairs lie over a wider area, so each of the many far ones must weigh less in APAP.
    local = replace(settings, apap_gamma=max(settings.apap_gamma / 3, 0.001))
    unknown = varied(UNPLACED_SPREAD, replace(recipe, rows=UNPLACED_TINTS), local, 0.5)
    return replace(known, model=replace(_rounded(known.model), unplaced=_rounded(unknown.model)))


def _rounded(model: AwbModel) -> AwbModel:
    """With the taps that the usual format holds, so that floats and integers answer alike."""

    def taps(values: Floats) -> Floats:
        return AwbFormats.filter.real(AwbFormats.filter.quantize(values))

    main, ratio = (
        ChromaFilter(taps(each.taps), each.bias, None if each.warm_taps is None else taps(each.warm_taps))
        for each in model.filters().values()
    )
    return replace(model, chroma_filter=main, ratio_filter=ratio)


def _fit(
    samples: Sequence[AwbSample],
    spaces: Sequence[CommonSpace],
    recipe: Recipe,
    settings: AwbSettings,
    report: Callable[[float], None],
    *,
    size: int,
    anchors: Floats | None,
    prior: AwbModel | None,
    ratios: bool,
    random: np.random.Generator,
) -> AwbFit:
    measured = measure(samples, spaces, size, settings, lambda share: report(0.3 * share))
    kept = prior if len(samples) < THIN_SAMPLES else None
    trainer = _Trainer(measured, settings, recipe, prior, kept)
    folds = folds_of(samples, random)
    held_out = trainer.held_out(folds, lambda share: report(0.3 + 0.4 * share))
    everything = np.ones(len(samples), bool)
    corrections = {name: trainer.correction(name, everything) for name in measured.estimates}
    chroma_filter = trainer.chroma_filter(everything)
    report(0.9)

    selectors = _Selectors(measured, held_out, settings, kept, random, generic=anchors is None)
    model = AwbModel(
        size,
        anchors,
        corrections,
        settings.experts(),
        selectors.choices(everything),
        selectors.class_trees,
        selectors.expert_trees,
        chroma_filter,
        selectors.gate(everything),
        trainer.ratio_filter(ratio_spectra(samples, spaces, size)) if ratios else None,
    )
    lights = np.array([space.light(row) for space, row in zip(spaces, held_out.chromas, strict=True)])
    answers = {
        method: unit(np.einsum("ne,nec->nc", weights, lights))
        for method, weights in selectors.held_out_weights(folds).items()
    }
    own = answers.get(settings.method)
    if own is None:
        own = unit([space.light(row) for space, row in zip(spaces, trainer.lone(folds), strict=True)])
    report(1.0)
    # Through the stored form, so that a saved model answers exactly as this one does.
    stored = AwbModel.from_arrays(model.to_arrays())
    return AwbFit(stored, own, answers)


def _check(samples: Sequence[AwbSample], least: int) -> None:
    if len(samples) < least:
        raise ValueError(f"white balance needs at least {least} labelled images, not {len(samples)}.")
    for number, sample in enumerate(samples, 1):
        light = np.asarray(sample.illuminant, np.float64)
        if light.shape != (3,) or not (np.isfinite(light) & (light > 0)).all():
            raise ValueError(f"the illuminant of sample {number} must be three positive numbers.")


@dataclass(frozen=True, eq=False)
class _HeldOut:
    chromas: Floats
    """N × (experts + filter) × 2."""
    spreads: Floats


@dataclass(frozen=True, eq=False)
class _Trainer:
    """Fits the experts' corrections and the filter to chosen rows."""

    measured: Measurements
    settings: AwbSettings
    recipe: Recipe
    prior: AwbModel | None
    kept: AwbModel | None

    def correction(self, name: str, rows: Mask) -> Correction:
        chromas = np.stack([self.measured.estimates[name][rows], self.measured.truths[rows]], axis=1)
        pairs = light_of(chromas, FLOAT)
        if self.kept:
            borrowed = self.kept.corrections[name].pairs
            borrowed = borrowed[:: -(-len(borrowed) // _PRIOR_PAIRS)]
            pairs = np.concatenate([*[pairs] * _OWN_PAIR_WEIGHT, borrowed])
        return fit_correction(pairs[:, 0], pairs[:, 1], self.settings)

    def chroma_filter(self, rows: Mask) -> ChromaFilter:
        prior = self.prior.chroma_filter if self.prior else None
        return fit_filter(
            self.measured.spectra[rows],
            self.measured.truths[rows],
            prior,
            self.recipe,
            self.measured.weights[rows],
        )

    def ratio_filter(self, spectra: Array) -> ChromaFilter:
        measured, recipe = self.measured, replace(RATIOS, rows=self.recipe.rows)
        prior = self.prior.ratio_filter if self.prior else None
        return fit_filter(spectra, measured.truths, prior, recipe, measured.weights)

    def corrected(self, name: str, kind: str, folds: Codes) -> Floats:
        """An estimator's chromas, each corrected by a fit to the other folds."""
        chromas = self.measured.estimates[name].copy()
        for fold in np.unique(folds) if kind != "none" else ():
            correct = self.correction(name, folds != fold).corrector(kind, FLOAT, AwbFormats.lut)
            lights = [correct(light) for light in light_of(chromas[folds == fold], FLOAT)]
            chromas[folds == fold] = chroma_of(np.array(lights), FLOAT)
        return chromas

    def lone(self, folds: Codes) -> Floats:
        name, _, kind = self.settings.method.partition("+")
        return self.corrected(name, kind or "none", folds)

    def held_out(self, folds: Codes, progress: Callable[[float], None]) -> _HeldOut:
        chromas = [self.corrected(name, self.settings.correction, folds) for name in self.settings.experts()]
        filtered, spreads = np.zeros((len(folds), 2)), np.zeros(len(folds))
        for fold in np.unique(folds):
            rows = np.flatnonzero(folds == fold)
            scores = scores_of(self.chroma_filter(folds != fold), self.measured.spectra[rows])
            for row, score in zip(rows, scores, strict=True):
                filtered[row], spreads[row] = summarize(score, FLOAT)
            progress(float(np.mean(folds <= fold)))
        return _HeldOut(np.stack([*chromas, filtered], axis=1), spreads)


class _Selectors:
    """Fits BS, CB, FB and the gate to the experts' out-of-fold answers, or keeps a prior's."""

    def __init__(
        self,
        measured: Measurements,
        held_out: _HeldOut,
        settings: AwbSettings,
        kept: AwbModel | None,
        random: np.random.Generator,
        generic: bool,
    ) -> None:
        self._generic = generic
        self._measured, self._held_out, self._settings, self._kept = measured, held_out, settings, kept
        corrected = held_out.chromas[:, :-1]
        experts = corrected.shape[1]
        plain = np.stack([measured.estimates[name] for name in settings.experts()], axis=1)
        about_estimates = [
            estimate_features(*each) for each in zip(plain, corrected, measured.centers, strict=True)
        ]
        features = np.concatenate([measured.features, about_estimates], axis=1)
        self._errors = angle_degrees(light_of(corrected, FLOAT), light_of(measured.truths, FLOAT)[:, None])
        if kept:
            self.class_trees, self.expert_trees = kept.class_trees, kept.expert_trees
            self._class_votes = np.array([kept.class_trees.votes(row, 2) for row in features])
            self._votes = np.array([kept.expert_trees.votes(row, experts) for row in features])
        else:
            classes = np.where(measured.outdoors, weighing.OUTDOOR, weighing.INDOOR)
            alike, winners = np.ones(len(classes)), self._errors.argmin(axis=1)
            at_stake = self._errors.mean(axis=1) - self._errors.min(axis=1) + 1e-6
            self.class_trees, self._class_votes = fit_forest(
                features, classes, alike, 2, *_CLASS_FOREST, random
            )
            self.expert_trees, self._votes = fit_forest(
                features, winners, at_stake, experts, *_EXPERT_FOREST, random
            )
        parts = zip(held_out.chromas, self._votes, held_out.spreads, strict=True)
        self._cues = np.array([weighing.gate_cues(*part, FLOAT) for part in parts])

    def choices(self, rows: Mask) -> Array:
        """The best expert indoors and outdoors, and for ambiguous scenes and BS the best overall."""
        if self._kept:
            return self._kept.choices
        outdoors = self._measured.outdoors
        groups = (rows & ~outdoors, rows & outdoors, rows, rows)
        return np.array(
            [self._errors[group if group.any() else rows].sum(axis=0).argmin() for group in groups]
        )

    def gate(self, rows: Mask) -> weighing.Gate:
        if self._kept:
            return self._kept.gate
        chromas, spreads = self._held_out.chromas[rows], self._held_out.spreads[rows]
        return fit_gate(chromas, self._cues[rows], spreads, self._measured.truths[rows], self._generic)

    def held_out_weights(self, folds: Codes) -> dict[str, Floats]:
        """By method: N × (experts + filter)."""
        settings, count = self._settings, self._held_out.chromas.shape[1]
        weights: dict[str, Floats] = {
            method: np.zeros((len(folds), count)) for method in ("default", "fb", "cb", "bs", FILTER)
        }
        weights[FILTER][:, -1] = 1
        rejections = FLOAT.number([settings.rejection, settings.class_rejection])
        for fold in np.unique(folds):
            choices, gate = self.choices(folds != fold), self.gate(folds != fold)
            for row in np.flatnonzero(folds == fold):
                weights["default"][row] = gate.weights(self._cues[row])
                weights["fb"][row, :-1] = weighing.feature_based(
                    self._votes[row], settings.vote, rejections[0], FLOAT
                )
                kind = weighing.scene_class(self._class_votes[row], rejections[1], FLOAT)
                weights["cb"][row, choices[kind]] = weights["bs"][row, choices[-1]] = 1
        return weights
