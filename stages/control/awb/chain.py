"""The white balance chain: estimators, their correction, and the weighing of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stages.arrays import Array, Codes, Floats, unit
from stages.color.camera import CameraProfile
from stages.control.awb import weighing
from stages.control.awb.arithmetic import FLOAT, INTEGER
from stages.control.awb.chroma_filter import Scorer
from stages.control.awb.features import estimate_features
from stages.control.awb.formats import AwbFormats
from stages.control.awb.model import AwbModel
from stages.control.awb.scene import Scene
from stages.control.awb.settings import CONSENSUS, FILTER, SELECTORS, AwbSettings
from stages.control.awb.space import CommonSpace, anchors_of, as_light, chroma_of, light_of
from stages.control.awb.tables import firmware_tables
from stages.control.awb.trees import Forest
from stages.control.statistics import Statistics

# A lone estimator has nothing to check itself against, so it reports the confidence of a typical error.
_LONE_CONFIDENCE = 0.5


@dataclass(frozen=True, eq=False)
class WhiteEstimate:
    """Every colour is unit camera RGB."""

    illuminant: Floats
    estimates: dict[str, Floats]
    """By estimator, before correction."""
    corrected: dict[str, Floats]
    weights: dict[str, float]
    """The share of each corrected estimate in the illuminant."""
    confidence: float
    """From 0, for a frame with no usable zone, towards 1. It halves with every 3° of expected error."""
    illuminant_code: Codes | None = None
    """In integers: R, G and B with 16 fraction bits, summing to about one."""
    confidence_code: int | None = None


class AutoWhiteBalance:
    """One camera's white balance firmware: in integers if it has ``formats``. Calls share no state."""

    def __init__(
        self,
        model: AwbModel | None,
        camera: CameraProfile,
        settings: AwbSettings | None = None,
        formats: AwbFormats | None = None,
    ) -> None:
        unplaced = model.unplaced if model and camera.assumed else None
        self.is_unplaced = unplaced is not None
        """True if nothing tells where the sensor's locus lies, so that its tints and kelvins mean little."""
        model = unplaced or model
        self.model, self.settings, self.formats = model, settings or AwbSettings(), formats
        self._numbers = numbers = INTEGER if formats else FLOAT
        self._formats = formats or AwbFormats()
        self._estimators = self.settings.all_estimators()
        self._space = CommonSpace.of(
            anchors_of(camera) if model is None or model.anchors is None else model.anchors, numbers
        )
        self._trusted_tint = weighing.trusted_tint(camera.assumed, self.is_unplaced)
        self._rejections = numbers.number([self.settings.rejection, self.settings.class_rejection])
        self._correctors: dict[tuple[str, str], Callable[[Array], Array]] = {}
        self._compared: set[str] = set()
        if model:
            self._class_trees, self._expert_trees = (
                replace(forest, thresholds=numbers.stored(forest.thresholds, self._formats.threshold))
                for forest in (model.class_trees, model.expert_trees)
            )
            self._scorers = {
                name: Scorer(fitted, numbers, self._formats) for name, fitted in model.filters().items()
            }
            self._gate = weighing.Gate(*map(numbers.number, vars(model.gate).values()))
        self._prepare(self.settings.method)

    def __call__(self, statistics: Statistics) -> WhiteEstimate:
        return self._estimate(self._scene(statistics), self.settings.method)

    def compare(self, statistics: Statistics, methods: Iterable[str]) -> dict[str, WhiteEstimate]:
        """What each method would answer, measuring whatever they share only once."""
        scene, answers = self._scene(statistics), {}
        for method in methods:
            if method not in self._compared:
                self._prepare(replace(self.settings, method=method).method)
                self._compared.add(method)
            answers[method] = self._estimate(scene, method)
        return answers

    def steps(self, statistics: Statistics) -> dict[str, Array]:
        """Each step's result on the way to the estimate, in numbers. docs/firmware.md lists them."""
        scene, method = self._scene(statistics), self.settings.method
        estimate = self._estimate(scene, method)
        image = scene.whole() if method in self._estimators else scene.working()
        return {
            "image": np.moveaxis(image.rgb, 0, -1),
            **(scene.steps if image.valid.any() else {}),
            "light": np.asarray(estimate.illuminant_code),
            "confidence": np.asarray(estimate.confidence_code),
        }

    def tables(self) -> dict[str, Array]:
        """The integers that firmware needs for this camera, each in the narrowest type that holds it."""
        if self.formats is None:
            raise ValueError("only an integer chain has tables. Give it formats.")
        return firmware_tables(self.model, self._space, self.settings, self.formats, self._trusted_tint)

    def _prepare(self, method: str) -> None:
        """Refuse a method that the model cannot serve, and build its correctors."""
        name, _, kind = method.partition("+")
        if name in self._estimators and not kind:
            return
        if self.model is None:
            raise ValueError(
                f"the white balance method {method} needs a tuning. Give one, or use gray_world."
            )
        names = (name,) if kind else () if method == FILTER else self.model.experts
        kind = kind or self.settings.correction
        for name in names:
            if name not in self._estimators:
                raise ValueError(
                    f"the tuning was fitted with the estimator {name}. Add it to the estimators."
                )
            if name not in self.model.corrections:
                raise ValueError(f"the tuning has no correction for {name}. Calibrate with that estimator.")
            if kind != "none" and (name, kind) not in self._correctors:
                correction = self.model.corrections[name]
                self._correctors[name, kind] = correction.corrector(kind, self._numbers, self._formats.lut)

    def _scene(self, statistics: Statistics) -> Scene:
        if (statistics.bits is None) != (self.formats is None):
            raise ValueError(
                "integer statistics need a chain with formats, and float statistics one without."
            )
        return Scene(statistics, self.model.size if self.model else 0, self._space, self._estimators)

    def _estimate(self, scene: Scene, method: str) -> WhiteEstimate:
        numbers = self._numbers
        if method in SELECTORS:
            return self._select(scene, method)
        name, _, kind = method.partition("+")
        image = scene.working() if kind or method == FILTER else scene.whole()
        confidence = numbers.constant(_LONE_CONFIDENCE)
        plain = (
            self._space.light(self._filtered(scene)[0]) if method == FILTER else scene.estimate(name, image)
        )
        light = self._space.light(self._corrected(scene, (name,), kind)[1]) if kind else plain[None]
        if method != FILTER:
            scene.noted("estimates", plain[None])
        weights = scene.noted("weights", np.array([numbers.one]))
        blank = not image.valid.any()
        if blank:
            light = scene.estimate("gray_world", image)[None]
        return self._report((name,), plain[None], light, weights, confidence * (not blank))

    def _corrected(self, scene: Scene, names: tuple[str, ...], kind: str) -> tuple[Array, Array]:
        """The estimators' common chromas, before and after correction."""

        def make() -> tuple[Array, Array]:
            plain = self._space.chroma(np.array([scene.estimate(name, scene.working()) for name in names]))
            if kind == "none":
                return plain, plain
            lights = zip(names, light_of(plain, self._numbers), strict=True)
            corrected = [self._correctors[name, kind](light) for name, light in lights]
            return plain, chroma_of(np.array(corrected), self._numbers)

        plain, corrected = scene.once((names, kind), make)
        return scene.noted("chromas", plain), scene.noted("corrected", corrected)

    def _filtered(self, scene: Scene) -> tuple[Array, Any]:
        if self._filters_ratios(scene):
            chroma, spread = scene.once(FILTER, lambda: self._scorers["ratio"](scene.ratio_histogram()))
        else:
            chroma, spread = scene.once(FILTER, lambda: self._scorers["filter"](scene.histograms().roots))
        scene.noted("filter", (*chroma, spread))
        return chroma, spread

    def _filters_ratios(self, scene: Scene) -> bool:
        return scene.shows_ratios and "ratio" in self._scorers

    def _select(self, scene: Scene, method: str) -> WhiteEstimate:
        assert self.model is not None
        numbers, image = self._numbers, scene.working()
        names = self.model.experts if scene.shows_structure else ("gray_world",)
        plain, chromas = self._corrected(scene, names, self.settings.correction)
        estimates = scene.noted("estimates", np.array([scene.estimate(name, image) for name in names]))
        if not image.valid.any():
            return self._report(names, estimates, estimates, weighing.only(0, len(names), numbers), 0)

        spread = None
        if method == "default" and self._filters_ratios(scene):
            filtered, spread = self._filtered(scene)
            names, chromas = (*names, FILTER), np.concatenate([chromas, filtered[None]])
            weights = weighing.only(1, 2, numbers)
        elif not scene.shows_structure:
            weights = weighing.only(0, 1, numbers)
        elif method == "default":
            filtered, spread = self._filtered(scene)
            votes = self._votes(self._expert_trees, len(names), scene, plain, chromas)
            names, chromas = (*names, FILTER), np.concatenate([chromas, filtered[None]])
            weights = self._gate.weights(weighing.gate_cues(chromas, votes, spread, numbers))
        else:
            weights = self._papers_weights(method, scene, plain, chromas)

        learned = len(chromas)
        if method == "default" and self.model.anchors is None:
            if self._filters_ratios(scene):
                doubt = weighing.ratio_doubt(plain, numbers)
            else:
                doubt = weighing.doubt(plain, self._trusted_tint, numbers)
            consensus = numbers.share(plain.sum(axis=0, keepdims=True), len(plain))
            names, chromas = (*names, CONSENSUS), np.concatenate([chromas, consensus])
            weights = np.concatenate([numbers.multiply(weights, numbers.one - doubt), [doubt]])
        scene.noted("weights", weights)
        error = weighing.disagreement(chromas, weights, learned)
        if spread is not None:
            error = self._gate.expected_error(spread, error, numbers)
        else:  # Experts that agree can all be wrong, and one alone has nothing to check itself against.
            error = error + numbers.one * (1 if scene.shows_structure else weighing.HALF_CONFIDENCE_DEGREES)

        lights = self._space.light(chromas)
        estimates = np.concatenate([estimates, lights[len(estimates) :]])
        # An estimator that the model has never seen is reported, and has no say.
        for name in self.settings.estimators:
            if name not in names:
                extra = scene.estimate(name, image)[None]
                estimates, lights = np.concatenate([estimates, extra]), np.concatenate([lights, extra])
                names, weights = (*names, name), np.append(weights, 0)
        return self._report(names, estimates, lights, weights, weighing.confidence(error))

    def _votes(self, forest: Forest, classes: int, scene: Scene, plain: Array, chromas: Array) -> Codes:
        def measure() -> Array:
            about_estimates = estimate_features(plain, chromas, scene.histograms().centers)
            return np.concatenate([scene.features(), about_estimates])

        features = scene.noted("features", scene.once("all features", measure))
        return scene.noted("votes", scene.once(forest, lambda: forest.votes(features, classes)))

    def _papers_weights(self, method: str, scene: Scene, plain: Array, chromas: Array) -> Array:
        assert self.model is not None
        numbers, choices, experts = self._numbers, self.model.choices, len(chromas)
        if method == "bs":
            return weighing.only(choices[-1], experts, numbers)
        if method == "cb":
            votes = self._votes(self._class_trees, 2, scene, plain, chromas)
            kind = weighing.scene_class(votes, self._rejections[1], numbers)
            return weighing.only(choices[kind], experts, numbers)
        votes = self._votes(self._expert_trees, experts, scene, plain, chromas)
        return weighing.feature_based(votes, self.settings.vote, self._rejections[0], numbers)

    def _report(
        self, names: tuple[str, ...], estimates: Array, lights: Array, weights: Array, confidence: float
    ) -> WhiteEstimate:
        numbers = self._numbers
        light = as_light(numbers.rescale(weights @ lights), numbers)
        colors = unit(np.concatenate([light[None], estimates, lights]))
        return WhiteEstimate(
            colors[0],
            dict(zip(names, colors[1 : 1 + len(names)], strict=True)),
            dict(zip(names, colors[1 + len(names) :], strict=True)),
            dict(zip(names, (weights / weights.sum()).tolist(), strict=True)),
            float(confidence / numbers.one),
            light if self.formats else None,
            int(confidence) if self.formats else None,
        )
