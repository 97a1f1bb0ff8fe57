"""Tell a camera's XYZ-to-camera matrix from the things that are mistaken for one."""

import numpy as np

from stages.arrays import Floats
from stages.color.camera import D50, CameraProfile
from stages.color.srgb import SRGB_TO_XYZ

# The shipped tuning's matrix for daylight, rounded. Files on disk hold these very values, so they must stay.
TYPICAL_MATRIX = np.array([[0.682, -0.163, -0.080], [-0.517, 1.252, 0.219], [-0.121, 0.191, 0.602]])
# Matrices that each keep their own light's white at 1 differ in scale by about 1.3.
UNEQUAL_SCALES = 1.5
# Real filters take -0.25 to 0.93 of their response to white from one sRGB primary, and over 0.44 from their
# own. The matrix that undoes this has no entry above 3.5.
_SHARES, _LEAST_OWN_SHARE, _LARGEST_CORRECTION = (-0.35, 1.2), 0.3, 5.0


def is_placeholder(matrix: Floats) -> bool:
    """Whether it mixes nothing, as the identity does at any scale and in any order."""
    return bool((np.count_nonzero(np.abs(matrix) > 1e-4 * np.abs(matrix).max(), axis=1) <= 1).all())


def likely_mistake(profile: CameraProfile) -> str | None:
    """What seems to be wrong with a profile's matrices, as a sentence with a remedy."""
    matrices = np.array(profile.matrices)
    for matrix in matrices:
        if mistake := _mistake(matrix):
            return f"the colour matrix {mistake}"
    scales = (matrices @ D50).max(axis=1)
    if (ratio := scales.max() / scales.min()) > UNEQUAL_SCALES:
        return f"one colour matrix is {ratio:.3g} times as large as another. Scale each so that D50 gives 1."
    return None


def _mistake(matrix: Floats) -> str | None:
    if is_placeholder(matrix):
        return "is the identity, which describes no camera. Leave it out."
    mixing = matrix[~np.eye(3, dtype=bool)]
    if np.allclose(matrix.sum(axis=1), 1, atol=0.015) and mixing.max() < 0.2 and matrix.diagonal().min() > 1:
        return (
            "has rows that sum to one, like a correction matrix from camera RGB to sRGB. "
            "Give the matrix from XYZ to camera RGB."
        )
    if _is_plausible(matrix):
        return None
    repairs = {
        "seems to have red and blue swapped. Put its rows in the order red, green, blue.": matrix[::-1],
        "seems to go from camera RGB to XYZ. Give its inverse.": np.linalg.inv(matrix),
        "seems to be transposed. Give one row for each of red, green and blue.": matrix.T,
    }
    typical = _shares(TYPICAL_MATRIX)
    distances = {text: np.abs(_shares(m) - typical).max() for text, m in repairs.items() if _is_plausible(m)}
    unknown = "is like no camera's. Check its signs and order; it must take XYZ to camera RGB."
    return min(distances, key=distances.__getitem__, default=unknown)


def _shares(matrix: Floats) -> Floats:
    """What each filter takes from each sRGB primary, as a share of its response to white."""
    responses = matrix @ SRGB_TO_XYZ
    return np.asarray(responses / responses.sum(axis=1, keepdims=True))


def _is_plausible(matrix: Floats) -> bool:
    if ((matrix @ SRGB_TO_XYZ).sum(axis=1) <= 0).any():
        return False
    shares = _shares(matrix)
    return bool(
        _SHARES[0] < shares.min()
        and shares.max() < _SHARES[1]
        and shares.diagonal().min() > _LEAST_OWN_SHARE
        and np.abs(np.linalg.inv(shares)).max() < _LARGEST_CORRECTION
    )
