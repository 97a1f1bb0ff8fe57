"""Applying a 34-term mapping: the project's kernel against the plain NumPy expression."""

from collections.abc import Callable, Iterator

import numpy as np

from isp.frame import RawFrame
from isp.pipeline.pipeline import Pipeline
from stages.arrays import Array, Floats
from stages.side.apply import apply_mapping
from stages.side.polynomial import QUARTIC, identity
from tools.benchmark.timing import Row, faster, medians


def plain_numpy(image: Array, matrix: Floats) -> Array:
    """Stack the terms and multiply. In float32, which flatters NumPy: its default would be float64."""
    r, g, b = (image.reshape(-1, 3) / np.float32(255)).T
    # fmt: off
    terms = np.stack([
        r, g, b, r * r, g * g, b * b, r * g, r * b, g * b,
        r * r * r, g * g * g, b * b * b, r * g * g, r * b * b, g * b * b, g * r * r, b * g * g, b * r * r,
        r * g * b, r * r * r * r, g * g * g * g, b * b * b * b, r * r * r * g, r * r * r * b, g * g * g * r,
        g * g * g * b, b * b * b * r, b * b * b * g, r * r * g * g, g * g * b * b, r * r * b * b,
        r * r * g * b, g * g * r * b, b * b * r * g,
    ], axis=1)
    # fmt: on
    mapped = np.clip(terms @ matrix.T.astype(np.float32), 0, 1)
    return np.asarray(np.rint(mapped * 255), np.uint8).reshape(image.shape)


def contenders(image: Array) -> dict[str, Callable[[], object]]:
    matrix = identity() + np.random.default_rng(0).normal(0, 0.05, (3, len(QUARTIC)))
    return {"camera-isp": lambda: apply_mapping(image, matrix), "NumPy": lambda: plain_numpy(image, matrix)}


def race(frame: RawFrame, rounds: int) -> Iterator[Row]:
    """On a quarter of the picture, since NumPy is slow."""
    ms = medians(contenders(Pipeline().run(frame).image[::4].copy()), rounds)
    yield faster("Applying a 34-term mapping, 3 MP", ms["camera-isp"], "NumPy", ms["NumPy"], 20)
