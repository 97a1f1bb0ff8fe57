"""A DNG's colour calibration (DNG specification, chapter 6)."""

import numpy as np

from isp.base.errors import warn
from isp.raw.tags import Tag
from isp.raw.tiff import Directory
from stages.arrays import Floats
from stages.color.camera import CameraProfile
from stages.color.locus import temperature_of, white_xyz
from stages.color.srgb import xy_to_xyz

# EXIF light sources, with the temperatures that Adobe's DNG SDK gives them. Standard illuminants come first.
ILLUMINANT_KELVINS = {
    17: 2850.0, 23: 5000.0, 20: 5500.0, 21: 6500.0, 22: 7500.0, 24: 3200.0, 18: 5500.0, 19: 6500.0,
    1: 5500.0, 2: 4150.0, 3: 2850.0, 4: 5500.0, 9: 5500.0, 10: 6500.0, 11: 7500.0,
    12: 6400.0, 13: 5050.0, 14: 4150.0, 15: 3525.0, 16: 2925.0,
}  # fmt: skip
CALIBRATIONS = (
    (Tag.CalibrationIlluminant1, Tag.ColorMatrix1, Tag.CameraCalibration1, Tag.ForwardMatrix1),
    (Tag.CalibrationIlluminant2, Tag.ColorMatrix2, Tag.CameraCalibration2, Tag.ForwardMatrix2),
)
_DAYLIGHT = 6500.0


def profile_of(tags: Directory, source: str) -> CameraProfile | None:
    """XYZ to camera is AnalogBalance · CameraCalibration · ColorMatrix, for each calibration light."""
    balance = tags.numbers(Tag.AnalogBalance)
    analog = np.diag(balance) if balance.size == 3 else np.eye(3)
    # A unit's calibration holds only for the reference camera that it was measured against.
    calibrated = tags.text(Tag.CameraCalibrationSignature) == tags.text(Tag.ProfileCalibrationSignature)
    matrices: list[Floats] = []
    kelvins, forwards = [], []
    try:
        for light, color_tag, calibration_tag, forward_tag in CALIBRATIONS:
            kelvin, matrix = ILLUMINANT_KELVINS.get(tags.integer(light)), _matrix(tags, color_tag)
            if matrix is None or (matrices and kelvin is None):
                continue
            calibration = _matrix(tags, calibration_tag) if calibrated else None
            unit = analog if calibration is None else analog @ calibration
            matrices.append(unit @ matrix)
            kelvins.append(kelvin or _DAYLIGHT)
            if (forward := _matrix(tags, forward_tag)) is not None:
                forwards.append(_forward_of_unit(forward, unit, matrix @ white_xyz(kelvins[-1])))
            if kelvin is None:  # Matrices cannot be blended without the temperatures of both.
                break
        # A single forward matrix serves both lights.
        forwards = forwards * len(matrices) if len(forwards) == 1 else forwards
        return CameraProfile.of(matrices, kelvins, forwards) if matrices else None
    except ValueError as error:
        warn(f"{source}: its colour matrices are ignored: {error}")
        return None


def _matrix(tags: Directory, tag: Tag) -> Floats | None:
    values = tags.numbers(tag)
    return values.reshape(3, 3) if values.size == 9 and values.any() else None


def _forward_of_unit(forward: Floats, unit: Floats, reference_white: Floats) -> Floats:
    """FM · D · (AB · CC)⁻¹, restated for this unit's balanced RGB. A diagonal AB · CC cancels out."""
    with np.errstate(all="ignore"):
        restated: Floats = (forward / reference_white) @ np.linalg.inv(unit) * (unit @ reference_white)
    return restated


def as_shot_of(tags: Directory, profile: CameraProfile | None) -> Floats | None:
    neutral, xy = tags.numbers(Tag.AsShotNeutral), tags.numbers(Tag.AsShotWhiteXY)
    if neutral.size != 3 and profile and xy.size == 2 and xy.min() > 1e-3 and xy.sum() < 1:
        xyz = xy_to_xyz(xy)
        neutral = profile.xyz_to_camera(temperature_of(xyz)[0]) @ xyz
    return neutral if neutral.size == 3 and neutral.min() > 0 else None
