"""A camera's profile and matrix banks, from its whites and matrices by temperature."""

import numpy as np

from isp.tuning.tables import ByTemperature
from stages.arrays import Floats, unit
from stages.color.adaptation import adaptation
from stages.color.camera import CameraProfile
from stages.color.locus import MAX_KELVIN, MIN_KELVIN, white_xyz
from stages.color.srgb import D65, XYZ_TO_SRGB
from stages.control.matrix_bank import BANKS, MAX_LIGHTS, SINGLE_KELVIN, MatrixBank

# A profile blends in mireds and the curve in kelvin. At this step they agree within 0.3%.
_MIRED_STEP = 12.0
_BANK_KELVINS = np.geomspace(2200, 10000, 24)


def profile_on(curve: ByTemperature, matrices: ByTemperature | None, typical: CameraProfile) -> CameraProfile:
    """The profile whose whites of no tint are the curve. Without ``matrices``, its colours are typical."""
    knots = np.unique(curve.kelvins.clip(MIN_KELVIN, MAX_KELVIN))
    steps = 1e6 / np.arange(1e6 / knots[-1], 1e6 / knots[0], _MIRED_STEP)[1:]
    kelvins = np.union1d(knots, steps)
    if len(kelvins) > MAX_LIGHTS:
        kelvins = np.geomspace(knots[0], knots[-1], MAX_LIGHTS)
    to_camera = [
        xyz_to_camera(
            np.insert(curve.at(kelvin), 1, 1),
            matrices.at(kelvin) if matrices else typical.to_srgb(typical.white(kelvin)),
            white_xyz(kelvin),
        )
        for kelvin in kelvins
    ]
    return CameraProfile.of(to_camera, kelvins)


def xyz_to_camera(white: Floats, to_srgb: Floats, light: Floats) -> Floats:
    """The matrix of a camera that sees the XYZ ``light`` as ``white``, and then needs ``to_srgb``."""
    return white[:, None] * (np.linalg.inv(to_srgb) @ XYZ_TO_SRGB @ adaptation(light, D65))


def banks_of(matrices: ByTemperature, profile: CameraProfile) -> dict[str, MatrixBank]:
    """The matrices as banks, for firmware that blends by gains. They are the maker's, so none is buffered."""

    def bank(kelvins: Floats) -> MatrixBank:
        return MatrixBank(unit(1 / profile.white(kelvins)), np.array([matrices.at(each) for each in kelvins]))

    single, several = bank(np.array([SINGLE_KELVIN])), bank(_BANK_KELVINS)
    return {name: single if name.startswith("sill") else several for name in BANKS}
