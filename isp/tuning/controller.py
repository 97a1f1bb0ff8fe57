"""The colour firmware of one camera: a tuning, bound to the camera's matrices and the user's settings."""

import re

import numpy as np

from isp.base.errors import IspError, blaming, nearest
from isp.tuning.file import Tuning
from stages.arrays import Array
from stages.color.camera import CameraProfile
from stages.control.awb.chain import AutoWhiteBalance, WhiteEstimate
from stages.control.awb.formats import AwbFormats
from stages.control.awb.settings import AwbSettings
from stages.control.matrix_bank import BANKS, Blend, MatrixBank
from stages.control.statistics import Statistics


class Controller:
    """What both rendering and evaluation ask for a white and a matrix. Safe to share between threads."""

    def __init__(
        self,
        tuning: Tuning,
        profile: CameraProfile | None,
        camera_name: str = "",
        *,
        awb: AwbSettings | None = None,
        matrices: str = "millweb",
        formats: AwbFormats | None = None,
    ) -> None:
        self.tuning = tuning
        self.matrices = check_matrices(matrices)
        self.profile = profile if profile is not None and tuning.profile.assumed else tuning.profile
        self.warnings = _warnings(tuning, self.profile, camera_name)
        with blaming():
            self.chain = AutoWhiteBalance(tuning.awb, self.profile, awb or AwbSettings(), formats)
        self._banks = dict(tuning.banks)

    def estimate(self, statistics: Statistics) -> WhiteEstimate:
        return self.chain(statistics)

    def matrix(self, gains: Array, *, buffered: bool) -> Blend:
        """The matrix for these white-balance gains: floats for floats, ``CONTROL`` codes for codes.

        The buffer hides the errors of an estimated white. A stated white has none, so it goes without.
        """
        return self.bank(self.matrices if buffered else self.matrices.removesuffix("web")).blend(
            np.asarray(gains)
        )

    def bank(self, name: str) -> MatrixBank:
        """The tuning's bank of this name, or else one derived from the camera's matrices."""
        if name not in self._banks:
            with blaming("the camera's colour matrix is unusable"):
                if name.endswith("web"):
                    self._banks[name] = self.bank(name.removesuffix("web")).buffered(self.tuning.white_errors)
                else:
                    self._banks[name] = MatrixBank.from_profile(self.profile, single=name == "sill")
        return self._banks[name]

    def tables(self) -> dict[str, Array]:
        """Every integer table that the firmware needs. The banks are in the ``CONTROL`` format."""
        gains, buffered = self.bank(self.matrices).codes
        unbuffered = self.bank(self.matrices.removesuffix("web")).codes[1]
        banks = {"bank_gains": gains, "bank_auto_matrices": buffered, "bank_manual_matrices": unbuffered}
        return {**self.chain.tables(), **banks}


def check_matrices(name: str) -> str:
    if str(name).lower() not in BANKS:
        raise IspError(f"unknown matrix bank {name!r}. {nearest(str(name), BANKS)}")
    return name.lower()


def is_same_camera(first: str, second: str) -> bool:
    """Names match without case or punctuation, and with or without the maker in front."""
    first, second = (re.sub(r"[\W_]", "", name.casefold()) for name in (first, second))
    return first.endswith(second) or second.endswith(first)


def _warnings(tuning: Tuning, profile: CameraProfile, camera_name: str) -> tuple[str, ...]:
    texts = []
    if not is_same_camera(tuning.camera, camera_name):
        texts.append(
            f"{tuning.name} was made for {tuning.camera}, not {camera_name}, so colours may be wrong. "
            "Leave it out, or calibrate this camera."
        )
    if profile.assumed:
        texts.append(
            "the sensor has no colour matrix, so a typical camera's is assumed: colours and temperatures are "
            "approximate. For better, run 'isp calibrate' on shots of a ColorChecker and pass --tuning."
        )
    return tuple(texts)
