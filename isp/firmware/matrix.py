"""The colour-matrix algorithm."""

from functools import lru_cache
from typing import Any

import numpy as np

from isp.base.errors import IspError, blaming, nearest
from isp.firmware.white import real
from isp.tuning.file import Tuning
from stages.arrays import Array
from stages.color.camera import CameraProfile
from stages.control.matrix_bank import BANKS, Blend, MatrixBank
from stages.control.statistics import CONTROL
from stages.control.whites import gains_for
from stages.core.context import Context
from stages.core.layout import MONOCHROME

# Sweeps and evaluations make many pipelines for one camera.
_derived_bank = lru_cache(maxsize=32)(MatrixBank.from_profile)


class MatrixControl:
    """Decides the matrix, by blending a bank's for the white."""

    def __init__(self, name: str, tuning: Tuning, profile: CameraProfile, fixed: bool) -> None:
        self.name, self._tuning, self._profile, self._fixed = parse_bank(name), tuning, profile, fixed
        self._banks = dict(tuning.banks)

    def __call__(self, context: Context) -> dict[str, Any]:
        if context.pattern == MONOCHROME:
            return {"ccm": np.eye(3)}
        white = np.asarray(context.illuminant)
        gains = gains_for(CONTROL.quantize(white) if self._fixed else white)
        blend = self.blend(gains, buffered=context.confidence is not None, kelvin=context.temperature)
        return {"ccm": real(blend.matrix), "blend": blend}

    def blend(self, gains: Array, *, buffered: bool, kelvin: float | None = None) -> Blend:
        """The matrix for these white-balance gains: floats for floats, ``CONTROL`` codes for codes.

        The buffer hides the errors of an estimated white. A stated white has none, so it goes without.
        A maker's matrices go by the light's temperature, except in integers, where their bank serves.
        """
        table = self._tuning.matrices
        if table and not self._fixed and self.name.startswith("mill"):
            kelvin = self._profile.temperature(1 / gains)[0] if kelvin is None else kelvin
            return Blend(table.at(kelvin), table.weights(kelvin), table.values)
        return self.bank(self.name if buffered else self.name.removesuffix("web")).blend(np.asarray(gains))

    def bank(self, name: str) -> MatrixBank:
        """The tuning's bank of this name, or else one derived from the camera's matrices."""
        if name not in self._banks:
            with blaming("the camera's colour matrix is unusable"):
                if name.endswith("web"):
                    plain = self.bank(name.removesuffix("web"))
                    self._banks[name] = plain.buffered(self._tuning.white_errors)
                else:
                    self._banks[name] = _derived_bank(self._profile, single=name == "sill")
        return self._banks[name]

    def tables(self) -> dict[str, Array]:
        """The banks, in the ``CONTROL`` format."""
        gains, buffered = self.bank(self.name).codes
        unbuffered = self.bank(self.name.removesuffix("web")).codes[1]
        return {"bank_gains": gains, "bank_auto_matrices": buffered, "bank_manual_matrices": unbuffered}


def parse_bank(name: str) -> str:
    if str(name).lower() not in BANKS:
        raise IspError(f"unknown matrix bank {name!r}. {nearest(str(name), BANKS)}")
    return name.lower()
