"""A DNG's colour calibration (DNG specification, chapter 6)."""

from typing import NamedTuple

import numpy as np

from isp.base.errors import warn
from isp.raw.dng_lights import OTHER_LIGHT, kelvin_of
from isp.raw.tags import PHOTOMETRIC_CFA, SOFTWARE, Tag
from isp.raw.tiff import Directory
from stages.arrays import Array, Floats
from stages.color.camera import D50, CameraProfile
from stages.color.locus import temperature_of, white_xyz
from stages.color.matrix_checks import TYPICAL_MATRIX, UNEQUAL_SCALES, is_placeholder, likely_mistake
from stages.color.srgb import xy_to_xyz


class Calibration(NamedTuple):
    """The tags of one calibration light."""

    light: Tag
    light_data: Tag
    color: Tag
    unit: Tag
    forward: Tag


_KINDS = ("CalibrationIlluminant", "IlluminantData", "ColorMatrix", "CameraCalibration", "ForwardMatrix")
CALIBRATIONS = tuple(Calibration(*(Tag[f"{kind}{number}"] for kind in _KINDS)) for number in (1, 2))
_DAYLIGHT = 6500.0
# Adobe's SDK leaves a matrix alone that is this near to its scale.
_NORMALIZED = 0.01


def plane_order(image: Directory) -> Array:
    """Where red, green and blue stand in each tag that has a value for every colour."""
    colors = image.numbers(Tag.CFAPlaneColor)
    is_mosaic = image.integer(Tag.PhotometricInterpretation) == PHOTOMETRIC_CFA
    return np.argsort(colors) if is_mosaic and sorted(colors) == [0, 1, 2] else np.arange(3)


def profile_of(tags: Directory, order: Array, source: str) -> CameraProfile | None:
    """XYZ to camera is AnalogBalance · CameraCalibration · ColorMatrix, for each calibration light."""
    lights = _lights(tags, source)
    if not lights:
        stated = (_matrix(tags, calibration.color) for calibration in CALIBRATIONS)
        if any(matrix is not None and is_placeholder(matrix) for matrix in stated):
            warn(f"{source}: its colour matrix is a placeholder that mixes no colours, so it is not used.")
        return None
    balance = tags.numbers(Tag.AnalogBalance)
    analog = np.diag(balance) if balance.size == 3 else np.eye(3)
    # A unit's calibration holds only for the reference camera that it was measured against.
    calibrated = tags.text(Tag.CameraCalibrationSignature) == tags.text(Tag.ProfileCalibrationSignature)
    references = _at_one_scale([matrix for _, _, matrix in lights], tags.text(Tag.Software) == SOFTWARE)
    matrices, forwards = [], []
    try:
        for (calibration, kelvin, _), matrix in zip(lights, references, strict=True):
            own = _matrix(tags, calibration.unit) if calibrated else None
            unit = analog if own is None else analog @ own
            matrices.append((unit @ matrix)[order])
            forward = _matrix(tags, calibration.forward)
            if forward is not None and not is_placeholder(forward):
                forwards.append(_forward_of_unit(forward, unit, matrix @ white_xyz(kelvin))[:, order])
        # A single forward matrix serves both lights.
        forwards = forwards * len(matrices) if len(forwards) == 1 else forwards
        profile = CameraProfile.of(matrices, [kelvin for _, kelvin, _ in lights], forwards)
    except ValueError as error:
        warn(f"{source}: its colour matrices are ignored: {error}")
        return None
    warn_of_implausible(profile, source)
    return profile


def warn_of_implausible(profile: CameraProfile, source: str) -> None:
    if mistake := likely_mistake(profile):
        warn(f"{source}: colours may be wrong, since {mistake}")


def _lights(tags: Directory, source: str) -> list[tuple[Calibration, float, Floats]]:
    """The calibrations that can be used, each with its temperature and its ColorMatrix."""
    found = []
    for calibration in CALIBRATIONS:
        matrix = _matrix(tags, calibration.color)
        # A colour DNG must have a matrix, so writers that know none put a stand-in.
        if matrix is None or is_placeholder(matrix) or np.allclose(matrix, TYPICAL_MATRIX, 0, 1e-7):
            continue
        kelvin = kelvin_of(tags, calibration.light, calibration.light_data)
        if kelvin is None and tags.integer(calibration.light) == OTHER_LIGHT:
            warn(
                f"{source}: {calibration.light_data.name} is missing or damaged, so only one colour matrix "
                "is used, and colours are approximate. Convert the file again, or pass --tuning."
            )
        found.append((calibration, kelvin, matrix))
    # Matrices cannot be blended without the temperatures of both.
    usable = found if all(kelvin for _, kelvin, _ in found) else found[:1]
    return [(calibration, kelvin or _DAYLIGHT, matrix) for calibration, kelvin, matrix in usable]


def _at_one_scale(matrices: list[Floats], is_ours: bool) -> list[Floats]:
    """Each matrix scaled so that D50 just reaches 1, since the larger would otherwise rule the blend."""
    scales = [float((matrix @ D50).max()) for matrix in matrices]
    if len(scales) < 2 or min(scales) <= 0:
        return matrices
    # What `write_dng` wrote must blend as its frame did, unless the scales are plainly a mistake.
    if is_ours and max(scales) < UNEQUAL_SCALES * min(scales):
        return matrices
    return [m if abs(s - 1) <= _NORMALIZED else m / s for m, s in zip(matrices, scales, strict=True)]


def _matrix(tags: Directory, tag: Tag) -> Floats | None:
    values = tags.numbers(tag)
    return values.reshape(3, 3) if values.size == 9 and values.any() else None


def _forward_of_unit(forward: Floats, unit: Floats, reference_white: Floats) -> Floats:
    """FM · D · (AB · CC)⁻¹, restated for this unit's balanced RGB. A diagonal AB · CC cancels out."""
    with np.errstate(all="ignore"):
        restated: Floats = (forward / reference_white) @ np.linalg.inv(unit) * (unit @ reference_white)
    return restated


def as_shot_of(tags: Directory, order: Array, profile: CameraProfile | None) -> Floats | None:
    neutral, xy = tags.numbers(Tag.AsShotNeutral), tags.numbers(Tag.AsShotWhiteXY)
    if neutral.size == 3:
        neutral = neutral[order]
    elif profile and xy.size == 2 and xy.min() > 1e-3 and xy.sum() < 1:
        xyz = xy_to_xyz(xy)
        neutral = profile.xyz_to_camera(temperature_of(xyz)[0]) @ xyz
    return neutral if neutral.size == 3 and neutral.min() > 0 else None
