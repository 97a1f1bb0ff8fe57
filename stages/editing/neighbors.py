"""Correct an image by the mappings of the training images most like it (Afifi et al. 2019, Eqs. 6 to 8)."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from stages.arrays import Array, Floats
from stages.editing import histogram
from stages.editing.pixels import sample_pixels
from stages.side.polynomial import QUADRATIC, identity

COMPONENTS = 55
NEIGHBORS = 25
FALL_OFF = 0.25
_RIDGE = 1e-5
_FITTED_SIDE = 128
_MOST_FOR_PCA = 8000  # More histograms only cost memory: the leading components have long settled.


class Example(NamedTuple):
    """What a model keeps of one training pair."""

    histogram: Floats
    mapping: Floats

    @classmethod
    def of(cls, wrong: Array, correct: Array) -> Self:
        """From two H×W×3 integer images of one scene: under a wrong white balance and the right one."""
        from stages.side.least_squares import Changes  # Opening a model needs no kernels.

        before, after = (sample_pixels(each, _FITTED_SIDE).reshape(3, -1) for each in (wrong, correct))
        (change,) = Changes(np.array([before, after]), QUADRATIC).fitted(np.ones(before.shape[1]), _RIDGE)
        return cls(histogram.rgb_uv_histogram(wrong).astype(np.float16), identity(QUADRATIC) + change)


@dataclass(frozen=True, eq=False)
class NeighborModel:
    mean: Floats  # (histogram size,)
    components: Floats  # (at most 55, histogram size)
    features: Floats  # (pairs, components)
    mappings: Floats  # (pairs, 3, 11)

    def __post_init__(self) -> None:
        pairs, count = self.features.shape if self.features.ndim == 2 else (0, 0)
        shapes = self.mean.shape, self.components.shape, self.mappings.shape
        if not pairs or shapes != ((histogram.SIZE,), (count, histogram.SIZE), (pairs, 3, len(QUADRATIC))):
            raise ValueError("the model's arrays do not fit together.")

    @classmethod
    def fit(cls, examples: list[Example]) -> Self:
        from sklearn.utils.extmath import randomized_svd  # Slow to import, and only fitting needs it.

        order = np.random.default_rng(0).permutation(len(examples))[:_MOST_FOR_PCA]
        centered = np.array([examples[index].histogram for index in order], np.float32)
        mean = centered.mean(axis=0)
        centered -= mean
        components = randomized_svd(centered, min(COMPONENTS, len(centered)), random_state=0)[2]
        features = np.array([components @ (example.histogram - mean) for example in examples])
        return cls(mean, components, features, np.array([example.mapping for example in examples]))

    def mapping_for(self, image: Array, alpha: Array | None = None) -> Floats:
        """The 3×11 correction for an H×W×3 integer image."""
        feature = self.components @ (histogram.rgb_uv_histogram(image, alpha) - self.mean)
        offsets = self.features - feature
        squared = np.einsum("ij,ij->i", offsets, offsets)
        nearest = np.argpartition(squared, min(NEIGHBORS, len(squared)) - 1)[:NEIGHBORS]
        # Measured from the nearest, the weights cannot all underflow.
        weights = np.exp((squared[nearest].min() - squared[nearest]) / (2 * FALL_OFF**2))
        return np.asarray(np.average(self.mappings[nearest], axis=0, weights=weights))
