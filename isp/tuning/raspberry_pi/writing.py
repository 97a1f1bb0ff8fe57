"""A whole tuning file from one of our tunings."""

from collections.abc import Iterator
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from isp.tuning.file import Tuning
from isp.tuning.raspberry_pi.defaults import DENOISERS, default_sections, metering_weights
from isp.tuning.raspberry_pi.document import Document, Section
from isp.tuning.raspberry_pi.reading import WHITE_SECTIONS, PiTuning
from isp.tuning.raspberry_pi.units import (
    DEFAULT_KELVIN,
    FULL_SCALE,
    cells_of,
    constant_and_slope,
    from_one,
)
from isp.tuning.tables import ByTemperature, NoiseByGain
from stages.arrays import Floats
from stages.control.whites import gains_for

_KELVINS = np.geomspace(2300, 10000, 24).round(-1)
# Neither chip's shading gains nor its matrix reach this.
_REGISTER_LIMIT = 8.0
# Keys that would take the place of those that are written.
_OVERRIDING = ("black_level_r", "black_level_g", "black_level_b", "corner_strength", "asymmetry")


def document_of(tuning: Tuning, target: str | None, usual_gamma: Floats) -> tuple[Document, list[str]]:
    """The file, and notes on what was assumed or left out.

    What was imported and has not changed is written as it came. ``usual_gamma`` serves a new file only.
    """
    source = PiTuning.parse(tuning.imported) if tuning.imported else None
    target = target or (source.document.target if source else "vc4")
    defaults = default_sections(target)
    document = Document.parse(tuning.imported) if source else Document(target, default_sections(target), {})
    sections, notes = document.sections, list[str]()
    if source is None:
        tuning = replace(tuning, gamma=usual_gamma if tuning.gamma is None else tuning.gamma)
        notes += _assumptions(tuning, defaults)
    elif document.target != target:
        notes.append(_retarget(sections, target))

    for name, settings in _changes(_by_temperature(tuning), source, target):
        section = sections.setdefault(name, defaults.get(name, {}))
        if "ct_curve" in settings and "ct_curve" not in section:  # it was grey world, and lacks the rest too
            settings = defaults["rpi.awb"] | settings
        sections[name] = {key: value for key, value in section.items() if key not in _OVERRIDING} | settings
    document = replace(document, target=target)
    return document, [*notes, *_losses(tuning, PiTuning.parse(document.text()))]


def _by_temperature(tuning: Tuning) -> Tuning:
    """The tuning with its tables by temperature, sampled from its other parts where it has none."""
    if tuning.shading_by_light is None and (tuning.shading is not None or not tuning.imported):
        grid = np.ones((3, 2, 2)) if tuning.shading is None else tuning.shading
        tuning = replace(
            tuning, shading=grid, shading_by_light=ByTemperature(np.array([DEFAULT_KELVIN]), grid[None])
        )
    if tuning.imported and tuning.is_generic:  # the file had no curve, and none has been learned since
        return tuning
    # The profile bends at its own lights.
    bends = np.round(tuning.profile.kelvins).clip(_KELVINS[0], _KELVINS[-1])
    kelvins = np.union1d(_KELVINS, bends)
    whites = tuning.profile.white(kelvins)
    curve = tuning.white_curve or ByTemperature(kelvins, whites[:, ::2] / whites[:, 1:2])
    if tuning.matrices or (tuning.imported and tuning.white_curve):
        return replace(tuning, white_curve=curve)
    bank = tuning.banks.get("mill")
    matrices = [
        bank.blend(gains_for(white)).matrix if bank else tuning.profile.to_srgb(white)
        for white in tuning.profile.white(_KELVINS)
    ]
    return replace(tuning, white_curve=curve, matrices=ByTemperature(_KELVINS, np.array(matrices)))


def _changes(tuning: Tuning, source: PiTuning | None, target: str) -> Iterator[tuple[str, Section]]:
    """The settings of each section that differ from the imported file's."""

    def is_new(part: str) -> bool:
        return source is None or not _is_same(getattr(tuning, part), getattr(source, part))

    kept = source.document.sections if source else {}
    if tuning.black is not None and is_new("black"):
        yield "rpi.black_level", _black(tuning.black)
    if tuning.noise and is_new("noise"):
        yield "rpi.noise", _noise(tuning.noise, tuning.black)
    if tuning.white_curve and is_new("white_curve"):
        curve = _flat(np.column_stack([tuning.white_curve.kelvins, tuning.white_curve.values]))
        for name in [name for name in WHITE_SECTIONS if name in kept] or ["rpi.awb"]:
            # The curve is this very sensor's, so it needs no allowance for another's sensitivity.
            yield name, {"ct_curve": curve, "sensitivity_r": 1.0, "sensitivity_b": 1.0}
    if tuning.matrices and is_new("matrices"):
        yield "rpi.ccm", {"ccms": _by_light(tuning.matrices.kelvins, "ccm", tuning.matrices.values)}
    if tuning.gamma is not None and is_new("gamma"):
        yield "rpi.contrast", {"gamma_curve": np.rint(tuning.gamma * 65535).astype(int).ravel().tolist()}
    is_moved = source is not None and source.document.target != target
    if tuning.shading_by_light and (is_moved or is_new("shading_by_light")):
        strength = float(kept.get("rpi.alsc", {}).get("luminance_strength", 1)) or 1.0
        yield "rpi.alsc", _shading(tuning.shading_by_light, target, strength)


def _is_same(ours: Any, theirs: Any) -> bool:
    if ours is None or theirs is None:
        return ours is theirs
    if isinstance(ours, np.ndarray):
        return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-9, atol=0)
    return all(map(_is_same, astuple(ours), astuple(theirs)))


def _black(black: Floats) -> Section:
    red, green, blue = (round(level * FULL_SCALE) for level in (black[0], black[1:3].mean(), black[3]))
    by_color = {"black_level_r": red, "black_level_g": green, "black_level_b": blue}
    return {"black_level": green} | ({} if red == green == blue else by_color)


def _noise(noise: NoiseByGain, black: Floats | None) -> Section:
    constant, slope = constant_and_slope(noise.at(1), 0 if black is None else black[1])
    return {"reference_constant": round(constant, 3), "reference_slope": round(slope, 3)}


def _shading(lights: ByTemperature, target: str, strength: float) -> Section:
    if lights.values.shape[1] != 3:
        raise ValueError("its shading is by Bayer position, which a Raspberry Pi's file cannot hold.")
    red, green, blue = cells_of(lights.values, target).swapaxes(0, 1)
    return {
        "luminance_strength": strength,
        "calibrations_Cr": _by_light(lights.kelvins, "table", from_one(red / green)),
        "calibrations_Cb": _by_light(lights.kelvins, "table", from_one(blue / green)),
        # The file has one table of brightness for all lights.
        "luminance_lut": _flat(1 + (from_one(green.mean(axis=0)) - 1) / strength),
    }


def _by_light(kelvins: Floats, key: str, tables: Floats) -> list[Section]:
    return [{"ct": round(kelvin), key: _flat(table)} for kelvin, table in zip(kelvins, tables, strict=True)]


def _flat(values: Floats) -> list[float]:
    return values.round(5).ravel().tolist()


def _retarget(sections: dict[str, Section], target: str) -> str:
    """The chips meter in different regions, and denoise with different algorithms."""
    exposure = sections.get("rpi.agc", {})
    channels = exposure.get("channels")
    for channel in channels if isinstance(channels, list) else [exposure]:
        if isinstance(channel, dict) and isinstance(modes := channel.get("metering_modes"), dict):
            channel["metering_modes"] = {mode: {"weights": metering_weights(mode, target)} for mode in modes}
    denoiser = DENOISERS[target]
    sections.setdefault(denoiser, default_sections(target)[denoiser])
    return (
        f"The file was made for the other chip: its shading is resampled, the metering weights of rpi.agc "
        f"are ours, and {target} denoises by {denoiser}. Check the other sections on the camera."
    )


def _assumptions(tuning: Tuning, defaults: dict[str, Section]) -> Iterator[str]:
    modelled = ("rpi.black_level", "rpi.noise", "rpi.awb", "rpi.alsc", "rpi.contrast", "rpi.ccm")
    yield f"These hold starting values: {', '.join(name for name in defaults if name not in modelled)}."
    if tuning.black is None:
        yield "The tuning has no black level, so 4096 of 65536 is assumed. Calibrate with --dark."
    if tuning.noise is None:
        yield "The tuning has no noise model, so a typical one is assumed. Calibrate on raw frames."
    if tuning.shading is None:
        yield "The tuning has no lens shading, so none is corrected. Calibrate with --flat-field."
    if tuning.profile.assumed and not tuning.banks:
        what = "whites and colour matrices" if tuning.is_generic else "colour matrices"
        yield f"The {what} are a typical camera's. Calibrate on shots of a ColorChecker."


def _losses(tuning: Tuning, written: PiTuning) -> Iterator[str]:
    if not tuning.imported or not (tuning.is_generic or tuning.white_curve):
        yield "The file has no place for our white balance model. The camera runs its own along the curve."
    if "channels" in written.document.sections.get("rpi.agc", {}):
        yield "rpi.agc has channels, so the file needs a newer libcamera than 0.0.3."
    if tuning.defects and len(tuning.defects.places):
        yield "The file has no place for the defect map. On the camera, rpi.dpc finds defects itself."
    for name, table in (("shading gains", written.shading_by_light), ("matrices", written.matrices)):
        if table and (largest := np.abs(table.values).max()) >= _REGISTER_LIMIT:
            yield f"The {name} reach {largest:.1f}, and the chip may clip them at {_REGISTER_LIMIT:g}."
