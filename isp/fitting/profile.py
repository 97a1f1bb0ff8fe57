"""Colour matrices for a camera whose files carry none."""

from collections.abc import Sequence

import numpy as np

from stages.arrays import Floats
from stages.color.adaptation import adaptation
from stages.color.camera import CameraProfile
from stages.color.locus import white_xyz
from stages.color.srgb import D65, XYZ_TO_SRGB
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.space import CommonSpace, anchors_of, chroma_from
from stages.control.matrix_bank import MatrixBank

_TYPICAL_KELVINS = (2856.0, 6504.0)
# Lights closer than this many mireds cannot show how the matrix changes with the light.
_LEAST_SPAN = 60.0


def typical_profile(profiles: Sequence[CameraProfile]) -> CameraProfile:
    """The mean of these cameras, marked as assumed."""
    matrices = np.array([profile.xyz_to_camera(_TYPICAL_KELVINS) for profile in profiles])
    matrices /= (matrices @ D65)[..., 1, None, None]
    return CameraProfile.of(matrices.mean(axis=0), _TYPICAL_KELVINS, assumed=True)


def scaled_to_whites(typical: CameraProfile, whites: Floats, kelvins: Floats) -> CameraProfile:
    """A typical camera with its channels scaled so that its locus runs through these N×3 whites.

    Whites alone fix the locus sideways. Only ``kelvins`` that are known, and not NaN, fix where it starts.
    """
    known = np.isfinite(kelvins)
    if known.any():
        whites, kelvins = whites[known], kelvins[known]
    else:
        kelvins = np.array([typical.temperature(white)[0] for white in whites])
    scale = np.exp(np.log(whites / typical.white(kelvins)).mean(axis=0))
    return CameraProfile.of(scale[:, None] * np.array(typical.matrices), typical.kelvins, assumed=True)


def profile_from_bank(bank: MatrixBank, scaled: CameraProfile) -> CameraProfile:
    """The profile that best agrees with matrices fitted to charts. ``scaled`` names their lights."""
    mireds, matrices = [], []
    for gains, to_srgb in zip(bank.gains, bank.matrices, strict=True):
        kelvin, tint = scaled.temperature(1 / gains)
        light = white_xyz(kelvin, np.clip(tint, -0.02, 0.01))
        balanced = np.linalg.inv(to_srgb) @ XYZ_TO_SRGB @ adaptation(light, D65)
        mireds.append(1e6 / kelvin)
        matrices.append(balanced * (gains[1] / gains)[:, None])
    ends = np.array([min(mireds), max(mireds)])
    if ends[1] - ends[0] < _LEAST_SPAN:
        return CameraProfile.of(np.mean(matrices, axis=0), 1e6 / np.mean(mireds))
    slope, offset = np.polyfit(mireds, np.reshape(matrices, (-1, 9)), 1)
    return CameraProfile.of((ends[:, None] * slope + offset).reshape(2, 3, 3), 1e6 / ends)


def shifted(typical: CameraProfile, shift: Floats) -> CameraProfile:
    """A typical camera with its channels scaled so that its locus moves by this common tint and warmth."""
    red, blue = np.exp2(chroma_from(shift) / CommonSpace.of(anchors_of(typical), FLOAT).scale)
    matrices = np.array([[red], [1], [blue]]) * np.array(typical.matrices)
    return CameraProfile.of(matrices, typical.kelvins, assumed=True)
