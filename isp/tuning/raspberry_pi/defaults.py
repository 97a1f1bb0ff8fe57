"""Starting values for the algorithms that a camera needs and that we do not model."""

import numpy as np

from isp.tuning.raspberry_pi.document import Section

DENOISERS = {"vc4": "rpi.sdn", "pisp": "rpi.denoise"}
# In kelvin. Applications ask for these modes by name.
_WHITE_MODES = {
    "auto": (2500, 8000),
    "incandescent": (2500, 3000),
    "tungsten": (3000, 3500),
    "fluorescent": (4000, 4700),
    "indoor": (3000, 5000),
    "daylight": (5500, 6500),
    "cloudy": (7000, 8500),
}
# In microseconds. Each mode raises its time and its gain in turn, up to this time.
_LONGEST_EXPOSURES = {"normal": 66000, "short": 33000, "long": 120000}
# How far each of vc4's 15 metering regions lies from the centre, where a corner is at one. They form rings.
_VC4_DISTANCES = np.repeat([0.0, 0.15, 0.35, 0.6, 1.0], [1, 2, 4, 4, 4])
_PISP_DISTANCES = np.hypot(*np.mgrid[-1:1:15j, -1:1:15j]).ravel() / np.sqrt(2)


def default_sections(target: str) -> dict[str, Section]:
    """A whole file's sections, in running order. Those that we model hold stand-ins for measurements."""
    denoise: Section = {} if target == "vc4" else {"normal": {"sdn": {}, "cdn": {}, "tdn": {}}}
    return {
        "rpi.black_level": {"black_level": 4096},
        "rpi.dpc": {"strength": 1},
        "rpi.lux": {
            "reference_shutter_speed": 20000,
            "reference_gain": 1.0,
            "reference_aperture": 1.0,
            "reference_lux": 800,
            "reference_Y": 15000,
        },
        "rpi.noise": {"reference_constant": 0, "reference_slope": 3.0},
        "rpi.geq": {"offset": 200, "slope": 0.01},
        DENOISERS[target]: denoise,
        "rpi.awb": _white_balance(),
        "rpi.agc": _exposure(target),
        # No iterations turn the adaptive correction off: it needs the spread of a lens's colour tables.
        "rpi.alsc": {"n_iter": 0, "luminance_strength": 1.0},
        "rpi.contrast": {"ce_enable": 0},
        "rpi.ccm": {},
        "rpi.sharpen": {},
    }


def metering_weights(mode: str, target: str) -> list[int]:
    """A weight for each of the target's regions. A mode of another name is weighted to the centre."""
    distances = _VC4_DISTANCES if target == "vc4" else _PISP_DISTANCES
    reach = {"spot": 0.25, "matrix": np.inf, "average": np.inf}.get(mode, 1.0)
    return np.rint(4 * (1 - distances / reach).clip(min=0)).astype(int).tolist()


def _white_balance() -> Section:
    return {
        "bayes": 1,
        # Log-likelihoods by kelvin. The camera's lux is not calibrated, so no light is favoured.
        "priors": [{"lux": 0, "prior": [2000, 0.0, 13000, 0.0]}],
        "modes": {name: {"lo": low, "hi": high} for name, (low, high) in _WHITE_MODES.items()},
        "sensitivity_r": 1.0,
        "sensitivity_b": 1.0,
        "transverse_pos": 0.03,
        "transverse_neg": 0.03,
    }


def _exposure(target: str) -> Section:
    def bound(side: str, quantiles: tuple[float, float], level: float) -> Section:
        return {
            "bound": side,
            "q_lo": quantiles[0],
            "q_hi": quantiles[1],
            "y_target": [0, level, 1000, level],
        }

    bright_enough = bound("LOWER", (0.98, 1.0), 0.4)
    modes = ("centre-weighted", "spot", "matrix")
    return {
        "metering_modes": {mode: {"weights": metering_weights(mode, target)} for mode in modes},
        "exposure_modes": {
            name: {"shutter": [100, longest // 6, longest // 2, longest], "gain": [1.0, 2.0, 4.0, 8.0]}
            for name, longest in _LONGEST_EXPOSURES.items()
        },
        "constraint_modes": {
            "normal": [bright_enough],
            "highlight": [bright_enough, bound("UPPER", (0.98, 1.0), 0.8)],
            "shadows": [bound("LOWER", (0.0, 0.5), 0.18)],
        },
        "y_target": [0, 0.17, 10000, 0.17],
    }
