"""A sensor's spectral sensitivities, and the colour matrices that follow from them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from isp.base.errors import IspError, blaming
from isp.base.files import PathLike
from isp.datasets.table import read_table
from isp.simulation.spectra import (
    WAVELENGTHS,
    colour_science,
    light_spectrum,
    observer,
    resampled,
    surface_reflectances,
)
from stages.arrays import Floats
from stages.color.camera import CameraProfile

CALIBRATION_LIGHTS = {"A": 2856.0, "D65": 6504.0}
_NEEDED_RANGE = (420, 680)
_WIDEST_STEP = 25


@dataclass(frozen=True, eq=False)
class Sensitivities:
    name: str
    curves: Floats
    """Red, green and blue response to equal power at each of ``WAVELENGTHS``, on one scale."""

    @classmethod
    def load(cls, path: PathLike | None = None) -> Self:
        """Read a CSV file with the columns wavelength (nm), r, g and b; None gives the Nikon D5100."""
        if path is None:
            return cls(
                "Nikon D5100", resampled(colour_science().MSDS_CAMERA_SENSITIVITIES["Nikon 5100 (NPL)"])
            )
        columns = ("wavelength", "r", "g", "b")
        table = np.array([row.numbers(columns) for row in read_table(path, columns, [])])
        wavelengths, *responses = table[np.argsort(table[:, 0])].T
        _check_wavelengths(wavelengths, path)
        # Measurements dip a little below zero where there is only noise.
        curves = np.array([_binned(wavelengths, np.maximum(response, 0)) for response in responses])
        if not (np.isfinite(curves).all() and (curves.max(axis=1) > 0).all()):
            raise IspError(f"{path}: a channel has no finite response to visible light. Check r, g and b.")
        sensitivities = cls(Path(path).stem, curves / curves.max())
        red, green, blue = sensitivities.curves @ WAVELENGTHS / sensitivities.curves.sum(axis=1)
        if not red > green > blue:
            raise IspError(
                f"{path}: r, g and b centre on {red:.0f}, {green:.0f} and {blue:.0f} nm. "
                "Check the columns' order."
            )
        with blaming(path):
            sensitivities.profile()
        return sensitivities

    @staticmethod
    def of(source: "Sensitivities | PathLike | None") -> "Sensitivities":
        return source if isinstance(source, Sensitivities) else Sensitivities.load(source)

    def white(self, light: Floats) -> Floats:
        """The camera RGB of a light, with its largest channel at one."""
        rgb = self.curves @ light
        return np.asarray(rgb / rgb.max())

    def colors(self, reflectances: Floats, light: Floats) -> Floats:
        """The camera RGB of each surface under a light, on the scale of `white`."""
        return np.asarray(reflectances @ (self.curves * light).T / (self.curves @ light).max())

    def profile(self) -> CameraProfile:
        """XYZ-to-camera matrices under illuminants A and D65, as a DNG would carry."""
        matrices = [self._xyz_to_camera(light_spectrum(name)) for name in CALIBRATION_LIGHTS]
        return CameraProfile.of(matrices, list(CALIBRATION_LIGHTS.values()))

    def _xyz_to_camera(self, light: Floats) -> Floats:
        """The inverse of a least-squares fit from camera RGB to XYZ, with the light itself kept exact."""
        # Dark surfaces count as much as the eye makes of them, and white far more than any.
        surfaces = surface_reflectances()
        weighted = surfaces / (surfaces.mean(axis=1, keepdims=True) + 0.02) ** (2 / 3)
        weighted = np.vstack([weighted, np.full(len(WAVELENGTHS), 1e4)])
        matching = observer() * light
        to_xyz = np.linalg.lstsq(self.colors(weighted, light), weighted @ matching.T / matching[1].sum())[0]
        return np.linalg.pinv(to_xyz.T)


def _check_wavelengths(wavelengths: Floats, path: PathLike) -> None:
    low, high = _NEEDED_RANGE
    if not 100 <= wavelengths[0] <= low or not high <= wavelengths[-1] <= 3000:
        raise IspError(
            f"{path}: covers wavelengths {wavelengths[0]:g} to {wavelengths[-1]:g}. "
            f"Give them in nanometres, from {low} or less to {high} or more."
        )
    for before, step in zip(wavelengths, np.diff(wavelengths), strict=False):
        if step == 0:
            raise IspError(f"{path}: lists {before:g} nm twice. Remove one row.")
        if step > _WIDEST_STEP and before < high and before + step > low:
            raise IspError(
                f"{path}: has a gap after {before:g} nm. Give a row at least every {_WIDEST_STEP} nm."
            )


def _binned(wavelengths: Floats, response: Floats) -> Floats:
    """The mean over each of our 5 nm bands, so that finer measurements do not alias. Zero beyond the ends."""
    fine = WAVELENGTHS[:, None] + np.arange(-2, 3)
    with np.errstate(all="ignore"):
        return np.asarray(np.interp(fine, wavelengths, response, left=0, right=0).mean(axis=1))
