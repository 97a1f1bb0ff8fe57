"""The two files of the C firmware that differ from camera to camera: config.h and camera.c."""

import math
from collections.abc import Callable
from typing import Any

from isp.embedded.c_text import flat_array, initializer, integer_type
from isp.embedded.request import consulted, estimator_codes
from isp.firmware.firmware import Firmware
from isp.hardware.file import Hardware
from stages.control.awb.settings import FILTER, SELECTORS
from stages.control.statistics import CONTROL, MEAN_BITS, MIN_ZONES
from stages.core.stage_format import StageFormat

_NOTICE = "/* Written by isp export. */\n"
_FORESTS = {"cb": "class", "fb": "expert", "default": "expert"}

Pointer = Callable[[str, str], str]
"""Defines a table, given its name and C type, and gives the name to point to."""


class CameraSources:
    """Tables that the method cannot reach on the chip are left out, to spare flash."""

    def __init__(self, firmware: Firmware, hardware: Hardware) -> None:
        self._firmware, self._hardware, self._tables = firmware, hardware, firmware.tables()
        self._settings, self._estimators = firmware.settings.awb, consulted(firmware)
        method, blocks = self._settings.method, hardware.statistics
        self._correction = self._settings.correction if method in SELECTORS else method.partition("+")[2]
        self._is_plain = method != FILTER and not self._correction
        is_grid = min(blocks.rows, blocks.columns) >= MIN_ZONES
        shows_structure = is_grid and not blocks.ratio

        self._forest = _FORESTS.get(method) if shows_structure else None
        self._filters = []
        if method == FILTER or (method == "default" and shows_structure):
            self._filters.append("filter")
        if method in (FILTER, "default") and is_grid and blocks.ratio and "ratio_taps" in self._tables:
            self._filters.append("ratio")

    def config(self, signature: int) -> str:
        blocks, formats, tables = self._hardware.statistics, self._hardware.awb, self._tables
        size = math.inf if self._is_plain else int(tables["working_size"][0])
        rows = max((len(tables[f"{name}_bias"]) for name in self._filters), default=1)
        defines = {
            "SIGNATURE": (signature, "Tells `decide` whether an export was made by this same firmware."),
            "ZONE_ROWS": (blocks.rows, "The statistics blocks."),
            "ZONE_COLUMNS": (blocks.columns, ""),
            "ZONE_BITS": (blocks.ratio.bits if blocks.ratio else blocks.bits or MEAN_BITS, ""),
            "RATIOS": (int(blocks.ratio is not None), ""),
            "NEAR_WHITE": (int(blocks.near_white), ""),
            "HISTOGRAM_BINS": (blocks.histogram_bins, ""),
            "METER_ZONES": (math.prod(blocks.meter), ""),
            "METER_BITS": (blocks.meter_bits, ""),
            "IMAGE_ROWS": (min(blocks.rows, size), "What white balance works on."),
            "IMAGE_COLUMNS": (min(blocks.columns, size), ""),
            "EXPERTS": (len(self._estimators), ""),
            "HISTOGRAMS": (int(bool(self._filters or self._forest)), ""),
            "CANDIDATE_ROWS": (rows, ""),
            "BANK_LIGHTS": (len(tables["bank_gains"]), ""),
        }
        lines = [_NOTICE + "#ifndef ISP_CONFIG_H", "#define ISP_CONFIG_H", "", "#include <stdint.h>"]
        for name, (value, remark) in defines.items():
            lines += [*(["", f"/* {remark} */"] if remark else []), f"#define ISP_{name} {value}"]
        lines += ["", "/* The formats of the tables. */"]
        for name, kind in (("lut", "lut"), ("threshold", "threshold"), ("filter", "tap"), ("bias", "bias")):
            format = getattr(formats, name)
            lines.append(f"typedef {integer_type(format.bits)} isp_{kind}_t; /* {format} */")
            lines.append(f"#define ISP_{name.upper()}_FRACTION_BITS {format.fraction_bits}")
        return "\n".join([*lines, "", "#endif", ""])

    def camera(self) -> str:
        arrays: list[str] = []

        def pointer(name: str, kind: str) -> str:
            arrays.append(flat_array(kind, f"{name}_table", self._tables[name]))
            return f"{name}_table"

        smoothing, stages = self._firmware.settings.sequence, self._hardware.stages
        members = {
            **{name: pointer(name, "int32_t") for name in ("log2", "exp2")},
            **self._copied("space_scale", "space_offset"),
            **self._method(),
            **self._corrections(pointer),
            **self._selection(pointer),
            **self._copied("bank_gains", "bank_auto_matrices", "bank_manual_matrices"),
            "interval": min(smoothing.interval, 2**62),
            "settle": min(smoothing.settle, 2**62),
            "speed": CONTROL.quantize(smoothing.speed),
            **{name: _format(stages[name]) for name in ("white_balance", "exposure", "color_matrix")},
        }
        structure = f"const struct isp_camera isp_camera = {initializer(members)};\n"
        return "\n".join([_NOTICE + '#include "camera.h"\n', *arrays, structure])

    def _copied(self, *names: str) -> dict[str, Any]:
        return {name: self._tables[name] for name in names}

    def _method(self) -> dict[str, Any]:
        method, names = self._settings.method, list(self._estimators)
        lone = "filter" if method == FILTER else "plain" if self._is_plain else "corrected"
        return {
            "method": f"ISP_METHOD_{(method if method in SELECTORS else lone).upper()}",
            "estimators": [
                f"/* {name} */ {initializer(estimator_codes(each))}"
                for name, each in self._estimators.items()
            ],
            "gray_world": names.index("gray_world") if method in SELECTORS else 0,
        }

    def _corrections(self, pointer: Pointer) -> dict[str, Any]:
        members = {"correction": f"ISP_CORRECTION_{(self._correction or 'none').upper()}"}
        if self._correction == "projective":
            return members | {"projective": pointer("projective", "isp_lut_t")}
        if self._correction == "apap_lut":
            grid = {"lut": pointer("lut", "isp_lut_t"), "lut_nodes": self._tables["lut"].shape[1]}
            return members | grid | self._copied("lut_origin", "lut_density")
        return members

    def _selection(self, pointer: Pointer) -> dict[str, Any]:
        tables, members = self._tables, dict[str, Any]()
        if prefix := self._forest:
            trees, nodes = tables[f"{prefix}_tree_features"].shape
            kinds = {"features": "uint8_t", "thresholds": "isp_threshold_t", "leaves": "uint8_t"}
            parts = {part: pointer(f"{prefix}_tree_{part}", kind) for part, kind in kinds.items()}
            members["forest"] = {"trees": trees, "nodes": nodes, **parts}
            members["vote"] = f"ISP_VOTE_{self._settings.vote.upper()}"
            members["rejection"] = tables["rejection"][int(prefix == "class")]
        for prefix in self._filters:
            kinds = {"taps": "isp_tap_t", "warm_taps": "isp_tap_t", "bias": "isp_bias_t"}
            held = {part: tables[f"{prefix}_{part}"] for part in kinds if f"{prefix}_{part}" in tables}
            taps = [table for part, table in held.items() if part != "bias"]
            channels = range(len(held["taps"]))
            members["filter" if prefix == "filter" else "ratio_filter"] = {
                "channels": len(channels),
                "rows": len(held["bias"]),
                "used": hex(
                    sum(any(each[channel].any() for each in taps) << channel for channel in channels)
                ),
                **{part: pointer(f"{prefix}_{part}", kinds[part]) for part in held},
            }
        if self._settings.method in SELECTORS:
            members |= self._copied("choices", "gate_bias", "gate_slopes", "error_line")
            if "trusted_tint" in tables:
                members |= {"is_generic": True, "trusted_tint": tables["trusted_tint"][0]}
        return members


def _format(stage: StageFormat) -> dict[str, int]:
    format = stage.coefficient
    return {
        "fraction_bits": format.fraction_bits,
        "implied": format.one * stage.stored_minus_one,
        "least": format.min_code,
        "most": format.max_code,
    }
