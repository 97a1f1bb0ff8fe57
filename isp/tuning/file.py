"""The tuning: everything that calibration learned, and the file that keeps it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from isp.base.array_file import save_arrays
from isp.base.errors import blaming, warn
from isp.base.files import PathLike
from isp.frame import RawFrame, checked_shading
from isp.tuning.black import black_codes, check_black, has_black
from isp.tuning.curves import check_matrices, check_white_curve
from isp.tuning.defects import DefectMap
from isp.tuning.raspberry_pi.reading import PiTuning, is_document
from isp.tuning.raspberry_pi.units import DEFAULT_KELVIN
from isp.tuning.summary import KIND, TABLES, VERSION, reading_tuning
from isp.tuning.tables import ByTemperature, NoiseByGain
from isp.tuning.white_curve import banks_of, profile_on
from stages.arrays import Array, Floats
from stages.color.camera import CameraProfile
from stages.color.gamma import check_gamma
from stages.control.awb.model import AwbModel
from stages.control.awb.placing import placed_on_curve
from stages.control.matrix_bank import BANKS, MAX_LIGHTS, MatrixBank
from stages.core.layout import LINEAR, Layout

GENERIC_PATH = Path(__file__).with_name("generic.tuning")
MAX_CAST = 4.0
"""How far a recorded white-balance error may take a channel from one, either way."""
_SENSOR_PARTS = ("shading", "shading_by_light", "black", "defects", "noise", "gamma", "imported")


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """What is known of a camera, for ``Pipeline(tuning=...)``. `calibrate` makes one, and `load` reads one.

    It holds the white balance's model and the colour matrices, and may hold the lens's shading and the
    sensor's black level, defects and noise. `inspect` lists what a tuning's file holds.

    Example:
        >>> pipeline = isp.Pipeline(tuning=isp.Tuning.load("camera.tuning"))
    """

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
    """Lens-shading gains, as in ``RawFrame``, for a light that is not known."""
    shading_by_light: ByTemperature | None = None
    """The same for each of several lights."""
    black: Floats | None = None
    """As ``black.py`` describes it."""
    defects: DefectMap | None = None
    noise: NoiseByGain | None = None
    gamma: Floats | None = None
    """N×2 points from 0 to 1: a maker's curve, in place of sRGB's."""
    white_curve: ByTemperature | None = None
    """A maker's R/G and B/G of white. The profile runs through it."""
    matrices: ByTemperature | None = None
    """A maker's matrices from balanced camera RGB to linear sRGB. The banks are sampled from them."""
    imported: str = ""
    """The Raspberry Pi file that it stems from, so that an export can keep what we do not model."""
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
        grids = [self.shading, *(self.shading_by_light.values if self.shading_by_light else ())]
        for grid in grids:
            if grid is not None:
                checked_shading(grid, Layout("RGGB"))
        if self.black is not None:
            check_black(self.black)
        if self.gamma is not None:
            check_gamma(self.gamma)
        if self.white_curve:
            check_white_curve(self.white_curve)
        if self.matrices:
            check_matrices(self.matrices)
        if self.fingerprints.dtype != np.uint64 or self.fingerprints.ndim != 1:
            raise ValueError("the fingerprints must be a list of 64-bit numbers.")
        if not all(isinstance(text, str) for text in (self.camera, self.imported, *self.sources)):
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
        """Read one of our files, or a Raspberry Pi's JSON file.

        Example:
            >>> tuning = isp.Tuning.load("camera.tuning")
        """
        if is_document(path):
            return cls._imported(path)
        with reading_tuning(path) as (header, arrays):
            tables = {
                name: ByTemperature(_real(parts["kelvins"]), _real(parts["values"]))
                for name in TABLES
                if (parts := _under(f"{name}/", arrays))
            }
            noise, defects = _under("noise/", arrays), _under("defects/", arrays)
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
                shading_by_light=tables.get("shading_by_light"),
                black=_real(arrays["black"]) if "black" in arrays else None,
                defects=DefectMap(tuple(defects["size"].tolist()), defects["places"]) if defects else None,
                noise=NoiseByGain(_real(noise["gains"]), _real(noise["terms"])) if noise else None,
                gamma=_real(arrays["gamma"]) if "gamma" in arrays else None,
                white_curve=tables.get("white_curve"),
                matrices=tables.get("matrices"),
                imported=header.get("imported", ""),
                sources=tuple(header["sources"]),
                fingerprints=arrays["fingerprints"],
                path=Path(path),
            )

    @classmethod
    def _imported(cls, path: PathLike) -> Self:
        theirs, generic = PiTuning.load(path), Tuning.generic()
        curve, matrices, shading = theirs.white_curve, theirs.matrices, theirs.shading_by_light
        with blaming(f"{path}: ct_curve and ccms do not describe a camera"):
            profile = profile_on(curve, matrices, generic.profile) if curve else generic.profile
            awb = placed_on_curve(generic.awb, curve.kelvins, curve.values) if curve else generic.awb
            banks = banks_of(matrices, profile) if matrices else {}
        if theirs.unused_briefly:
            warn(f"{path}: these parts are not used: {theirs.unused_briefly}. 'isp inspect' has the list.")
        return cls(
            profile=profile,
            awb=awb,
            white_errors=generic.white_errors,
            is_generic=curve is None,
            banks=banks,
            shading=shading.at(DEFAULT_KELVIN) if shading else None,
            shading_by_light=shading,
            black=theirs.black,
            noise=theirs.noise,
            gamma=theirs.gamma,
            white_curve=curve,
            matrices=matrices,
            imported=theirs.document.text(),
            sources=(Path(path).name, *(f"through its prior: {source}" for source in generic.sources)),
            fingerprints=generic.fingerprints,
            path=Path(path),
        )

    def save(self, path: PathLike) -> None:
        """Write one of our files. `convert` writes a Raspberry Pi's.

        Example:
            >>> isp.Tuning.load("camera.tuning").save("copy.tuning")
        """
        header = {
            "camera": self.camera,
            "generic": self.is_generic,
            "sources": self.sources,
            "profile": asdict(self.profile),
        }
        if self.imported:
            header["imported"] = self.imported
        arrays = {f"awb/{name}": array for name, array in self.awb.to_arrays().items()}
        arrays |= {"white_errors": self.white_errors, "fingerprints": self.fingerprints}
        for name, bank in self.banks.items():
            arrays |= {f"{name}/gains": bank.gains, f"{name}/matrices": bank.matrices}
        for name in ("shading", "black", "gamma"):
            if (array := getattr(self, name)) is not None:
                arrays[name] = array
        for name in (*TABLES, "noise", "defects"):
            if part := getattr(self, name):
                arrays |= {f"{name}/{key}": np.asarray(array) for key, array in vars(part).items()}
        save_arrays(path, KIND, VERSION, header, arrays)

    def applied_to(self, frame: RawFrame, kelvin: float | None = None) -> RawFrame:
        """Internal. The frame with our shading for this light, and our black and noise if it has none."""
        changes: dict[str, Any] = {}
        if (shading := self.shading_at(kelvin)) is not None:
            changes["shading"] = shading
        if frame.pattern != LINEAR:  # such a frame has been processed since it left the sensor
            if self.black is not None and not has_black(frame):
                changes["black_level"] = black_codes(self.black, frame)
            if self.noise and frame.noise is None and (gain := gain_of(frame)):
                changes["noise"] = self.noise.at(gain)
        return replace(frame, **changes) if changes else frame

    def shading_at(self, kelvin: float | None) -> Floats | None:
        """Internal. The lens-shading gains for this light."""
        if kelvin is None or self.shading is None or self.shading_by_light is None:
            return self.shading
        return self.shading_by_light.at(kelvin)

    def seen(self, fingerprints: list[int]) -> int:
        """How many of these images the tuning was fitted to."""
        return int(np.isin(np.array(fingerprints, np.uint64), self.fingerprints).sum())

    @property
    def name(self) -> str:
        """How messages refer to it."""
        return "the shipped tuning" if self.path == GENERIC_PATH else str(self.path or "the tuning")

    def __repr__(self) -> str:
        return f"<Tuning for {self.camera or ('any camera' if self.is_generic else 'an unnamed camera')}>"


def with_sensor_of(tuning: Tuning, other: Tuning) -> Tuning:
    """The tuning's colour, with all else that ``other`` knows of the sensor and its lens."""
    return replace(tuning, **{name: getattr(other, name) for name in _SENSOR_PARTS})


def gain_of(frame: RawFrame) -> float | None:
    """The analogue gain, where the frame states its ISO speed. Small sensors call a gain of one ISO 100."""
    speed = frame.exif.get("ISOSpeedRatings")
    return float(speed) / 100 if isinstance(speed, Real) and 1 <= float(speed) <= 1e7 else None


def _under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def _real(array: Array) -> Floats:
    return array.astype(np.float64, casting="safe")
