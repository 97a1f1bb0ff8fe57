"""Everything that calibration learns about white balance, and its form as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from stages.arrays import Array, Floats, unit
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.chroma_filter import CANDIDATE_TINTS, WARM_WINDOW, ChromaFilter
from stages.control.awb.correction import Correction
from stages.control.awb.estimators import EXPERTS
from stages.control.awb.evidence import CHANNELS
from stages.control.awb.features import feature_count
from stages.control.awb.histograms import TINTS, WARMTHS
from stages.control.awb.image import WORKING_SIZE
from stages.control.awb.settings import MAX_LUT_SIZE
from stages.control.awb.space import chroma_of
from stages.control.awb.trees import Forest
from stages.control.awb.weighing import GATE_CUES, Gate

VERSION = 2
"""Version 1 had no warm taps, no ratio filter, no ``unplaced`` model, and always 12 rows of candidates."""
MAX_PARAMETER = 1000.0
MIN_SPAN = 0.01
"""The least extent of an APAP-LUT in r and in g."""
_CHROMATICITY_CODES = 65535
_UNPLACED = "unplaced_"


@dataclass(frozen=True, eq=False)
class AwbModel:
    """All colours in a model are in the common space."""

    size: int
    """The rows and columns to which statistics are reduced, as they were for fitting."""
    anchors: Floats | None
    """What carries one camera into the common space. None in a generic model, which asks each camera."""
    corrections: Mapping[str, Correction]
    """By estimator."""
    experts: tuple[str, ...]
    """The estimators that the selectors choose among."""
    choices: Array
    """The expert for CB's indoor, outdoor and ambiguous scenes, then BS's."""
    class_trees: Forest
    expert_trees: Forest
    chroma_filter: ChromaFilter
    gate: Gate
    ratio_filter: ChromaFilter | None = None
    """Of one channel, for chips whose zones hold only R/G and B/G."""
    unplaced: "AwbModel | None" = None
    """In a generic model: what stands in for it when nothing tells where a sensor's locus lies."""

    def lights(self) -> Floats:
        """The N×2 common chromas of the true lights that it was fitted to."""
        return chroma_of(next(iter(self.corrections.values())).pairs[:, 1], FLOAT)

    def filters(self) -> dict[str, ChromaFilter]:
        """By the word that their arrays and tables start with."""
        return {"filter": self.chroma_filter} | ({"ratio": self.ratio_filter} if self.ratio_filter else {})

    def to_arrays(self) -> dict[str, Array]:
        corrections = list(self.corrections.values())
        rays = np.array([*(each.pairs[:, 0] for each in corrections), corrections[0].pairs[:, 1]])
        chromaticities = rays[..., :2] / rays.sum(axis=-1, keepdims=True)
        arrays = {
            "version": np.array([self._version()], np.int32),
            "size": np.array([self.size], np.int32),
            "estimators": np.array(list(self.corrections)),
            "experts": np.array(self.experts),
            "choices": self.choices.astype(np.uint8),
            "pairs": np.rint(chromaticities * _CHROMATICITY_CODES).astype(np.uint16),
            "weighting": corrections[0].weighting.astype(np.float32),
            "projective": np.array([each.projective for each in corrections], np.float32),
            "lut": np.array([each.matrices for each in corrections], np.float32),
            "lut_span": np.array([each.span for each in corrections], np.float32),
            "gate_bias": self.gate.bias.astype(np.float32),
            "gate_slopes": self.gate.slopes.astype(np.float32),
            "error_line": self.gate.error_line.astype(np.float32),
        }
        for name, forest in (("class", self.class_trees), ("expert", self.expert_trees)):
            arrays[f"{name}_features"] = forest.features.astype(np.uint8)
            arrays[f"{name}_thresholds"] = forest.thresholds.astype(np.float32)
            arrays[f"{name}_leaves"] = forest.leaves.astype(np.uint8)
        for name, fitted in self.filters().items():
            parts = vars(fitted).items()
            arrays |= {f"{name}_{key}": part.astype(np.float16) for key, part in parts if part is not None}
        if self.unplaced:
            arrays |= {_UNPLACED + name: array for name, array in self.unplaced.to_arrays().items()}
        if self.anchors is not None:
            arrays["anchors"] = self.anchors.astype(np.float64)
        return arrays

    def _version(self) -> int:
        """The oldest that can hold it."""
        fitted = self.chroma_filter
        is_plain = fitted.warm_taps is None and len(fitted.bias) == CANDIDATE_TINTS
        return 1 if is_plain and not (self.ratio_filter or self.unplaced) else VERSION

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        """A checked model. Raises ValueError for anything missing, misshapen or out of range."""
        read = _Reader(arrays)
        if read.indices("version", (1,), 2**31)[0] not in range(1, VERSION + 1):
            raise ValueError(f"the white balance model is not of version 1 to {VERSION}. Upgrade camera-isp.")
        inner = {key.removeprefix(_UNPLACED): arrays[key] for key in arrays if key.startswith(_UNPLACED)}
        read.require("unplaced model", not any(key.startswith(_UNPLACED) for key in inner))
        names, experts = read.names("estimators"), read.names("experts")
        size = int(read.indices("size", (1,), WORKING_SIZE + 1)[0])
        read.require("size", size > 0)
        read.require("experts", {*EXPERTS} <= set(experts) <= set(names))
        return cls(
            size,
            read.reals("anchors", (2, 2)) if read.has("anchors") else None,
            dict(zip(names, _corrections(read, len(names)), strict=True)),
            experts,
            read.indices("choices", (4,), len(experts)),
            _forest(read, "class", len(experts), 2),
            _forest(read, "expert", len(experts), len(experts)),
            _filter(read, "filter", len(CHANNELS)),
            Gate(
                read.reals("gate_bias", (len(experts),)),
                read.reals("gate_slopes", (GATE_CUES,)),
                read.reals("error_line", (3,)),
            ),
            _filter(read, "ratio", 1) if read.has("ratio_taps") else None,
            cls.from_arrays(inner) if inner else None,
        )


class _Reader:
    """Arrays by name, of a shape in which None stands for any length but zero."""

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self._arrays = arrays

    def has(self, name: str) -> bool:
        return name in self._arrays

    def require(self, name: str, holds: object) -> None:
        if not holds:
            raise ValueError(f"the white balance model's {name} is missing or damaged. Calibrate again.")

    def _get(self, name: str, shape: tuple[int | None, ...], kinds: str) -> Array:
        array = np.asarray(self._arrays.get(name, ()))
        self.require(name, array.size and array.dtype.kind in kinds and array.ndim == len(shape))
        self.require(name, all(wanted in (None, got) for wanted, got in zip(shape, array.shape, strict=True)))
        return array

    def reals(self, name: str, shape: tuple[int | None, ...]) -> Floats:
        array = self._get(name, shape, "f")
        self.require(name, np.abs(array).max() <= MAX_PARAMETER)
        return array.astype(np.float64)

    def indices(self, name: str, shape: tuple[int | None, ...], count: int) -> Array:
        array = self._get(name, shape, "iu")
        self.require(name, int(array.min()) >= 0 and int(array.max()) < count)
        return array.astype(np.int64)

    def names(self, name: str) -> tuple[str, ...]:
        names = tuple(self._get(name, (None,), "U").tolist())
        self.require(name, len(set(names)) == len(names) and all(map(str.isidentifier, names)))
        return names


def _corrections(read: _Reader, count: int) -> list[Correction]:
    projective = read.reals("projective", (count, 3, 3))
    luts = read.reals("lut", (count, None, None, 3, 3))
    read.require("lut", 2 <= luts.shape[1] == luts.shape[2] <= MAX_LUT_SIZE)
    spans = read.reals("lut_span", (count, 2, 2))
    read.require("lut_span", np.abs(spans).max() <= 2 and (spans[:, 1] - spans[:, 0]).min() >= MIN_SPAN)
    weighting = read.reals("weighting", (2,))
    read.require("weighting", weighting.min() > 1e-4)
    rg = read.indices("pairs", (count + 1, None, 2), _CHROMATICITY_CODES + 1) / _CHROMATICITY_CODES
    rays = unit(np.concatenate([rg, 1 - rg.sum(axis=-1, keepdims=True)], axis=-1))
    return [
        Correction(
            projective[index], luts[index], spans[index], np.stack([rays[index], rays[-1]], 1), weighting
        )
        for index in range(count)
    ]


def _filter(read: _Reader, name: str, channels: int) -> ChromaFilter:
    bias, warm = read.reals(f"{name}_bias", (None, WARMTHS)), f"{name}_warm_taps"
    read.require(f"{name}_bias", len(bias) in range(CANDIDATE_TINTS, TINTS + 1, 2))
    return ChromaFilter(
        read.reals(f"{name}_taps", (channels, TINTS, WARMTHS)),
        bias,
        read.reals(warm, (channels, *WARM_WINDOW)) if read.has(warm) else None,
    )


def _forest(read: _Reader, name: str, experts: int, classes: int) -> Forest:
    features = read.indices(f"{name}_features", (None, None), feature_count(experts))
    trees, inner = features.shape
    read.require(f"{name}_features", inner & (inner + 1) == 0)
    return Forest(
        features,
        read.reals(f"{name}_thresholds", (trees, inner)),
        read.indices(f"{name}_leaves", (trees, inner + 1), classes),
    )
