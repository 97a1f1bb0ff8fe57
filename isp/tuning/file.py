"""The tuning: everything that calibration learned, and the file that keeps it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from isp.base.array_file import save_arrays
from isp.base.files import PathLike
from isp.frame import checked_shading
from isp.tuning.summary import KIND, VERSION, reading_tuning
from stages.arrays import Array, Floats
from stages.color.camera import CameraProfile
from stages.control.awb.model import AwbModel
from stages.control.matrix_bank import BANKS, MAX_LIGHTS, MatrixBank
from stages.core.layout import Layout

GENERIC_PATH = Path(__file__).with_name("generic.tuning")
MAX_CAST = 4.0
"""How far a recorded white-balance error may take a channel from one, either way."""


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    profile: CameraProfile
    """The camera's matrices. Assumed ones stand in only for files that carry none."""
    awb: AwbModel
    white_errors: Floats
    """N×3: what white became under the auto white balance, on images that it had not been fitted to."""
    camera: str = ""
    is_generic: bool = False
    """Whether the white balance was fitted for unseen cameras, and follows each file's matrices."""
    banks: Mapping[str, MatrixBank] = field(default_factory=dict)
    """The four banks fitted to charts, or none if they are to be derived from the camera's matrices."""
    shading: Floats | None = None
    """Lens-shading gains, as in ``RawFrame``."""
    sources: tuple[str, ...] = ()
    """What it was fitted to, in words."""
    fingerprints: NDArray[np.uint64] = field(default_factory=lambda: np.empty(0, np.uint64))
    """What it was fitted to, by the content of each image."""
    path: Path | None = None
    """The file that it was loaded from, for messages."""

    def __post_init__(self) -> None:
        errors = self.white_errors
        if (
            errors.shape[1:] != (3,)
            or not errors.size
            or not ((errors >= 1 / MAX_CAST) & (errors <= MAX_CAST)).all()
        ):
            raise ValueError(f"the white-balance errors must be N×3 gains within a factor of {MAX_CAST:g}.")
        if self.banks and set(self.banks) != set(BANKS):
            raise ValueError(f"a tuning holds all of the banks {', '.join(BANKS)}, or none.")
        if self.shading is not None:
            checked_shading(self.shading, Layout("RGGB"))
        if self.fingerprints.dtype != np.uint64 or self.fingerprints.ndim != 1:
            raise ValueError("the fingerprints must be a list of 64-bit numbers.")
        if not all(isinstance(text, str) for text in (self.camera, *self.sources)):
            raise ValueError("the camera and the sources must be text.")

    @staticmethod
    @cache
    def generic() -> "Tuning":
        """The shipped tuning, for any camera."""
        return Tuning.load(GENERIC_PATH)

    @staticmethod
    def of(tuning: "Tuning | PathLike | None") -> "Tuning":
        """The tuning itself, the one in a file, or for None the shipped one."""
        if tuning is None:
            return Tuning.generic()
        return tuning if isinstance(tuning, Tuning) else Tuning.load(tuning)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        with reading_tuning(path) as (header, arrays):
            if len(header["profile"]["kelvins"]) > MAX_LIGHTS:
                raise ValueError(f"the profile has more than {MAX_LIGHTS} matrices.")
            return cls(
                profile=CameraProfile.of(
                    **{**header["profile"], "assumed": header["profile"]["assumed"] is True}
                ),
                awb=AwbModel.from_arrays(_under("awb/", arrays)),
                white_errors=_real(arrays["white_errors"]),
                camera=header["camera"],
                is_generic=header["generic"] is True,
                banks={
                    name: MatrixBank(_real(parts["gains"]), _real(parts["matrices"]))
                    for name in BANKS
                    if (parts := _under(f"{name}/", arrays))
                },
                shading=_real(arrays["shading"]) if "shading" in arrays else None,
                sources=tuple(header["sources"]),
                fingerprints=arrays["fingerprints"],
                path=Path(path),
            )

    def save(self, path: PathLike) -> None:
        header = {
            "camera": self.camera,
            "generic": self.is_generic,
            "sources": self.sources,
            "profile": asdict(self.profile),
        }
        arrays = {f"awb/{name}": array for name, array in self.awb.to_arrays().items()}
        arrays |= {"white_errors": self.white_errors, "fingerprints": self.fingerprints}
        for name, bank in self.banks.items():
            arrays |= {f"{name}/gains": bank.gains, f"{name}/matrices": bank.matrices}
        if self.shading is not None:
            arrays["shading"] = self.shading
        save_arrays(path, KIND, VERSION, header, arrays)

    def seen(self, fingerprints: list[int]) -> int:
        """How many of these images the tuning was fitted to."""
        return int(np.isin(np.array(fingerprints, np.uint64), self.fingerprints).sum())

    @property
    def name(self) -> str:
        """How messages refer to it."""
        return "the shipped tuning" if self.path == GENERIC_PATH else str(self.path or "the tuning")

    def __repr__(self) -> str:
        return f"<Tuning for {self.camera or ('any camera' if self.is_generic else 'an unnamed camera')}>"


def _under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def _real(array: Array) -> Floats:
    return array.astype(np.float64, casting="safe")
