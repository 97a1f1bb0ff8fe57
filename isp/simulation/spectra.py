"""Lights and reflectances from colour-science, on one grid of wavelengths."""

import warnings
from functools import cache
from typing import Any

import numpy as np

from isp.base.errors import IspError, blaming, nearest
from stages.arrays import Floats
from stages.color.locus import PRESETS, parse_temperature
from stages.spelling import choose

WAVELENGTHS = np.arange(380.0, 781.0, 5.0)
"""In nanometres. Every spectrum here has one value for each."""
# The CIE's daylight model starts here; warmer lights are black bodies.
WARMEST_DAYLIGHT = 4000.0


@cache
def colour_science() -> Any:
    """The library, imported on first use and without its changes to NumPy's print options."""
    with np.printoptions(), warnings.catch_warnings(action="ignore"):
        import colour

    return colour


def resampled(distribution: Any) -> Floats:
    """A colour-science spectrum, or several as rows, held constant beyond its ends."""
    values = np.asarray(distribution.values).T
    return np.apply_along_axis(lambda row: np.interp(WAVELENGTHS, distribution.wavelengths, row), -1, values)


def observer() -> Floats:
    """The CIE 1931 colour-matching functions, as three rows."""
    return resampled(colour_science().MSDS_CMFS["CIE 1931 2 Degree Standard Observer"])


def chart_reflectances() -> Floats:
    """The 24 ColorChecker patches in reading order."""
    return np.array(
        [resampled(patch) for patch in colour_science().SDS_COLOURCHECKERS["babel_average"].values()]
    )


@cache
def surface_reflectances() -> Floats:
    """The 190 training surfaces of rawtoaces and the 99 of TM-30, without those that fluoresce."""
    colour = colour_science()
    training = colour.characterisation.read_training_data_rawtoaces_v1()
    samples = colour.quality.cfi2017.load_TCS_CIE2017(colour.SpectralShape(380, 780, 5))
    reflectances = np.concatenate([resampled(training), resampled(samples)])
    return np.asarray(np.maximum(reflectances[reflectances.max(axis=1) <= 1], 0))


def light_names() -> list[str]:
    return [*colour_science().SDS_ILLUMINANTS, *colour_science().SDS_LIGHT_SOURCES]


def light_spectrum(light: str | float) -> Floats:
    """The power, at any scale, of a temperature (``3200K``), a preset, or one of `light_names`."""
    colour, text = colour_science(), str(light).strip().lower()
    if text not in map(str.lower, light_names()):  # A spectrum's own name wins over a preset's synonym.
        text = choose(text, PRESETS) or text
    # The preset's temperature alone would give a black body.
    text = "FL2" if text == "fluorescent" else text
    spectra = {**colour.SDS_LIGHT_SOURCES, **colour.SDS_ILLUMINANTS}
    if text not in PRESETS and (name := choose(text, light_names())):
        return resampled(spectra[name])
    if not (text in PRESETS or text[:1].isdigit()):
        close = nearest(text, [*PRESETS, *(name.lower() for name in light_names())])
        hint = close if close.startswith("Did") else "`isp simulate --list-lights` shows the names."
        raise IspError(f"{light!r} is neither a temperature such as 3200K nor a known light. {hint}")
    with blaming():
        kelvin = parse_temperature(text)
    if kelvin < WARMEST_DAYLIGHT:
        return np.asarray(colour.colorimetry.planck_law(WAVELENGTHS * 1e-9, kelvin))
    return resampled(colour.sd_CIE_illuminant_D_series(colour.temperature.CCT_to_xy_CIE_D(kelvin)))
