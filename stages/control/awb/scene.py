"""What the chain measures of one statistics image. Fitting and estimating both read it from here."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from stages.arrays import Array
from stages.control.awb.estimators import EXPERTS, Estimator
from stages.control.awb.evidence import Evidence, gather, gather_ratios
from stages.control.awb.features import image_features
from stages.control.awb.histograms import Histograms, histograms
from stages.control.awb.image import Image
from stages.control.awb.space import ANCHORS, CommonSpace, as_light
from stages.control.statistics import MIN_ZONES, Statistics

Value = TypeVar("Value")


class Scene:
    """Each measurement is made when first asked for, and only once."""

    def __init__(
        self, statistics: Statistics, size: int, space: CommonSpace, estimators: Mapping[str, Estimator]
    ) -> None:
        self._statistics, self._size, self._space, self._estimators = statistics, size, space, estimators
        self._numbers, self.shows_structure = space.arithmetic, statistics.shows_structure
        self.shows_ratios = statistics.ratios and min(statistics.valid.shape) >= MIN_ZONES
        self._known: dict[object, Any] = {}
        self.steps: dict[str, Any] = {}
        """The result of each step that has been taken, for checking firmware against."""

    def noted(self, step: str, result: Value) -> Value:
        self.steps[step] = result
        return result

    def once(self, key: object, make: Callable[[], Value]) -> Value:
        if key not in self._known:
            self._known[key] = make()
        return cast(Value, self._known[key])

    def working(self) -> Image:
        return self.once("working", lambda: Image.working(self._statistics, self._size, self._numbers))

    def whole(self) -> Image:
        return self.once("whole", lambda: Image.whole(self._statistics, self._numbers))

    def estimate(self, name: str, image: Image) -> Array:
        """An estimator's light in camera RGB. Without evidence it is grey world's, or else daylight."""

        def make() -> Array:
            for estimator in (self._estimators[name], EXPERTS["gray_world"]):
                rgb = estimator(image)
                if any(rgb.tolist()):
                    return as_light(rgb, self._numbers)
            return self._space.light(self._numbers.number(ANCHORS[1]))

        return self.once((name, image), make)

    def features(self) -> Array:
        return self.once("features", lambda: image_features(self.working(), self._logs(), self._space))

    def histograms(self) -> Histograms:
        return self._histograms(gather)

    def ratio_histogram(self) -> Array:
        """The roots of the one histogram that ratios give."""
        return self._histograms(gather_ratios).roots

    def _histograms(self, source: Callable[[Image, Array], list[Evidence]]) -> Histograms:
        found = self.once(source, lambda: histograms(source(self.working(), self._logs()), self._space))
        self.steps["histograms"] = found.roots
        return found

    def _logs(self) -> Array:
        return self.once("logs", lambda: self._numbers.log2(self.working().rgb))
