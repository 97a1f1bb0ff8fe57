"""The file that holds a model for `fix`."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cache
from itertools import compress
from operator import index
from pathlib import Path
from typing import Self

import numpy as np

from isp.base.array_file import load_arrays, save_arrays
from isp.base.errors import IspError
from isp.base.files import PathLike
from stages.editing.neighbors import NeighborModel

KIND, VERSION = "fix model", 1
MAX_MODEL_BYTES = 256 << 20  # About 1.5 million pairs.
SHIPPED = Path(__file__).with_name("fix_model.npz")


@dataclass(frozen=True)
class TrainingSet:
    """One folder's share of a model. An evaluation tells by it which pairs it must not use."""

    pairs: int
    scenes: frozenset[str]  # The fingerprint of each, in hexadecimal.


@dataclass(frozen=True, eq=False)
class FixModel:
    """What `fix` has learned from wrongly and rightly balanced pictures. `train_fix_model` makes one.

    Example:
        >>> picture = isp.fix("photo.jpg", isp.FixModel.load("mine.model"))
    """

    neighbors: NeighborModel
    sets: tuple[TrainingSet, ...]
    """In the order of the model's pairs."""
    credit: str = ""

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file that `save` or ``isp train`` wrote.

        Example:
            >>> model = isp.FixModel.load("mine.model")
        """
        header, arrays = load_arrays(path, KIND, VERSION, MAX_MODEL_BYTES)
        try:
            parts = [arrays[field.name].astype(np.float16, casting="no") for field in fields(NeighborModel)]
            neighbors = NeighborModel(*(part.astype(np.float32) for part in parts))
            sets = [
                TrainingSet(index(each["pairs"]), frozenset(each["scenes"].split()))
                for each in header["sets"]
            ]
            if min(each.pairs for each in sets) < 1 or sum(each.pairs for each in sets) != len(
                neighbors.features
            ):
                raise ValueError
            return cls(neighbors, tuple(sets), str(header["credit"]))
        except (AttributeError, KeyError, TypeError, ValueError):
            raise IspError(
                f"{path}: parts of the {KIND} are missing or do not fit. Make it again with `isp train`."
            ) from None

    def save(self, path: PathLike) -> None:
        """Write the model in half precision, which moves no result by a visible amount.

        Example:
            >>> isp.FixModel.load("mine.model").save("copy.model")
        """
        arrays = {name: array.astype(np.float16) for name, array in vars(self.neighbors).items()}
        sets = [{"pairs": each.pairs, "scenes": " ".join(sorted(each.scenes))} for each in self.sets]
        save_arrays(path, KIND, VERSION, {"credit": self.credit, "sets": sets}, arrays)

    def summary(self) -> dict[str, object]:
        return {
            "pairs": len(self.neighbors.features),
            "scenes": sum(len(each.scenes) for each in self.sets),
            "components": len(self.neighbors.components),
            "credit": self.credit,
        }

    def without(self, scenes: Iterable[str]) -> Self | None:
        """The model less every set that has one of these scenes, since a set's scenes are often alike."""
        digests = frozenset(scenes)
        unseen = [each.scenes.isdisjoint(digests) for each in self.sets]
        if not any(unseen):
            return None
        kept, old = np.repeat(unseen, [each.pairs for each in self.sets]), self.neighbors
        neighbors = replace(old, features=old.features[kept], mappings=old.mappings[kept])
        return replace(self, neighbors=neighbors, sets=tuple(compress(self.sets, unseen)))


@cache
def shipped_model() -> FixModel:
    return FixModel.load(SHIPPED)


def as_model(model: PathLike | FixModel | None) -> FixModel:
    if model is None:
        return shipped_model()
    return model if isinstance(model, FixModel) else FixModel.load(model)
