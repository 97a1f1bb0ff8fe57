"""From light on a pixel to a 14-bit code: shot noise, read noise, pedestal and clipping."""

import numpy as np

from isp.base.errors import IspError
from isp.base.parameters import check_seed
from stages.arrays import Array, Floats

BLACK_LEVEL, WHITE_LEVEL = 512, 16383
_FULL_WELL_ELECTRONS = 30_000
_READ_NOISE_ELECTRONS = 3.0
MAX_NOISE = 1024


def check_noise_and_seed(noise: float, seed: int) -> None:
    if not 0 <= noise <= MAX_NOISE:
        raise IspError(f"noise must lie from 0 to {MAX_NOISE}, not {noise}. At 1 the sensor is at ISO 100.")
    check_seed(seed)


def read_out(exposure: Floats, noise: float, random: np.random.Generator) -> Array:
    """Codes for exposures at which 1 clips. ``noise`` is the analogue gain, ISO / 100; 0 turns noise off."""
    if noise:
        capacity = _FULL_WELL_ELECTRONS / max(noise, 1e-6)
        electrons = random.poisson(np.clip(exposure, 0, 2) * capacity)
        exposure = (electrons + random.normal(0, _READ_NOISE_ELECTRONS, exposure.shape)) / capacity
    codes = np.rint(BLACK_LEVEL + exposure * (WHITE_LEVEL - BLACK_LEVEL))
    return np.asarray(np.clip(codes, 0, WHITE_LEVEL), np.uint16)
