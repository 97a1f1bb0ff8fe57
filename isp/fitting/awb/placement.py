"""Where the cameras of a training set lie in the common space, and how the set splits into folds."""

from collections.abc import Sequence

import numpy as np

from isp.fitting.awb.samples import AwbSample
from stages.arrays import Codes, Floats
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.space import ANCHORS, CommonSpace, anchors_of

FOLDS = 3


def own_anchors(samples: Sequence[AwbSample], keep_warmth: bool) -> Floats:
    """One camera's anchors: from its matrices, or where those are assumed, moved onto its true lights."""
    camera = samples[0].camera
    anchors = anchors_of(camera)
    if not camera.assumed:
        return anchors
    space = CommonSpace.of(anchors, FLOAT)
    u, v = (space.chroma(np.array([sample.illuminant for sample in samples], np.float64)) - ANCHORS.mean(0)).T
    tint = np.median(u + v)
    warmth = 0.0 if keep_warmth else ((u - v).min() + (u - v).max()) / 2
    moved: Floats = anchors + np.array([tint + warmth, tint - warmth]) / 2 / space.scale
    return moved


def folds_of(samples: Sequence[AwbSample], random: np.random.Generator) -> Codes:
    """Each sample's fold.

    Several cameras may have shot the same scenes, in about the same order. Runs of each camera's
    images then keep most copies of a scene in one fold, which random folds would not.
    """
    cameras = [sample.camera for sample in samples]
    if len(set(cameras)) == 1:
        return random.permutation(len(samples)) % FOLDS
    folds = np.zeros(len(samples), np.int64)
    for turn, camera in enumerate(dict.fromkeys(cameras)):
        members = np.flatnonzero([other == camera for other in cameras])
        runs = np.arange(len(members)) * FOLDS // len(members)
        folds[members] = runs if len(members) >= FOLDS else (runs + turn) % FOLDS
    return folds
