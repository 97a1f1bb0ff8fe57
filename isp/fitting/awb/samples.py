"""Labelled images, and what fitting measures of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.formats import QFormat
from isp.fitting.awb.spectra import spectra_of
from stages.arrays import Array, Floats, Mask
from stages.color.camera import CameraProfile
from stages.control.awb.scene import Scene
from stages.control.awb.settings import AwbSettings
from stages.control.awb.space import CommonSpace
from stages.control.statistics import Statistics
from stages.control.zones import Zones

INDOOR_BELOW_KELVIN = 4600.0
"""Where a sample has no scene, a warmer light than this stands for indoors."""
_RATIO_ZONES = Zones(15, 15, 16, QFormat(4, 8, signed=False))


@dataclass(frozen=True, eq=False)
class AwbSample:
    statistics: Statistics
    """With any chart masked."""
    illuminant: ArrayLike
    """The true light in camera RGB, at any scale."""
    camera: CameraProfile
    scene: str | None = None
    """``indoor``, ``outdoor`` or None."""
    weight: float = 1.0
    """How much it counts in the fit of the filters."""

    def outdoors(self) -> bool:
        if self.scene is None:
            return self.camera.temperature(self.illuminant)[0] >= INDOOR_BELOW_KELVIN
        if self.scene not in ("indoor", "outdoor"):
            raise ValueError(f"a scene must be indoor or outdoor, not {self.scene!r}.")
        return self.scene == "outdoor"


@dataclass(frozen=True, eq=False)
class Measurements:
    """One row for each sample. Colours are common chromas."""

    truths: Floats
    estimates: dict[str, Floats]
    features: Floats
    spectra: Array
    """Of the histograms."""
    weights: Floats
    centers: Floats
    outdoors: Mask


def measure(
    samples: Sequence[AwbSample],
    spaces: Sequence[CommonSpace],
    size: int,
    settings: AwbSettings,
    progress: Callable[[float], None],
) -> Measurements:
    estimators = settings.all_estimators()
    truths, estimates, features, spectra, centers = [], [], [], [], []
    for sample, space in zip(samples, spaces, strict=True):
        statistics = Statistics(sample.statistics.real(), sample.statistics.valid)
        scene = Scene(statistics, size, space, estimators)
        truths.append(space.chroma(np.asarray(sample.illuminant, np.float64)))
        estimates.append(
            space.chroma(np.array([scene.estimate(name, scene.working()) for name in estimators]))
        )
        features.append(scene.features())
        spectra.append(spectra_of(scene.histograms().roots))
        centers.append(scene.histograms().centers)
        progress(len(truths) / len(samples))
    return Measurements(
        np.array(truths),
        dict(zip(estimators, np.stack(estimates, axis=1), strict=True)),
        np.array(features),
        np.array(spectra),
        np.array([sample.weight for sample in samples]),
        np.array(centers),
        np.array([sample.outdoors() for sample in samples]),
    )


def ratio_spectra(samples: Sequence[AwbSample], spaces: Sequence[CommonSpace], size: int) -> Array:
    """Of the histogram that a chip's ratios would give of each sample."""
    histograms = []
    for sample, space in zip(samples, spaces, strict=True):
        coarse = _RATIO_ZONES(Statistics(sample.statistics.real(), sample.statistics.valid))
        ratios = Statistics(coarse.real(), coarse.valid, ratios=True)
        histograms.append(Scene(ratios, size, space, {}).ratio_histogram())
    return spectra_of(np.array(histograms))
