"""Splitting a set so that no image is scored by a fit that saw it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isp.base.errors import IspError
from isp.datasets.labelled import LabelledImage

FOLDS = 3


class TooFewSamplesError(IspError):
    """A fit would have too little to learn from."""


@dataclass(frozen=True)
class Split:
    """Indices into the set."""

    train: list[int]
    test: list[int]


def splits(images: Sequence[LabelledImage], seed: int, least: int, pooled: bool = False) -> list[Split]:
    """Hold out each fold of each camera in turn, or with ``pooled`` each fold of all cameras together.

    The set's own folds are used if it has them. Each split keeps at least ``least`` images to train on.
    """
    groups: dict[str, list[int]] = {}
    for index, image in enumerate(images):
        groups.setdefault("" if pooled else image.camera.casefold(), []).append(index)
    found = []
    for members in groups.values():
        folds = _folds([images[index] for index in members], seed)
        for held_out in sorted(set(folds)):
            train = [index for index, fold in zip(members, folds, strict=True) if fold != held_out]
            test = [index for index, fold in zip(members, folds, strict=True) if fold == held_out]
            if len(train) < least:
                first = images[test[0]]
                raise TooFewSamplesError(
                    f"{first.origin or first.path}: too few samples: without fold {held_out}, "
                    f"{first.camera or 'the camera'} has {len(train)} to fit to and needs {least}. "
                    "Add images."
                )
            found.append(Split(train, test))
    return found


def _folds(images: Sequence[LabelledImage], seed: int) -> list[str]:
    unassigned = [image for image in images if not image.fold]
    if len(unassigned) == len(images):
        return [str(1 + place % FOLDS) for place in np.random.default_rng(seed).permutation(len(images))]
    if unassigned:
        raise IspError(f"{unassigned[0].origin}: has no fold, though other rows do. Fill it in.")
    return [image.fold for image in images]
