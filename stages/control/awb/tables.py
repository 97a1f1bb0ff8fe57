"""A model as the integer tables that firmware stores. docs/integer-awb.md gives their meaning."""

import numpy as np

from fixedpoint.formats import QFormat
from stages.arrays import Array
from stages.control.awb.arithmetic import EXP2_TABLE, INTEGER, LOG2_TABLE
from stages.control.awb.formats import AwbFormats
from stages.control.awb.model import AwbModel
from stages.control.awb.settings import AwbSettings
from stages.control.awb.space import CommonSpace


def firmware_tables(
    model: AwbModel | None,
    space: CommonSpace,
    settings: AwbSettings,
    formats: AwbFormats,
    trusted_tint: float,
) -> dict[str, Array]:
    tables: dict[str, Array] = {}
    wide = {"log2": LOG2_TABLE, "exp2": EXP2_TABLE, "space_scale": space.scale, "space_offset": space.offset}
    if model:
        name, _, kind = settings.method.partition("+")
        corrections = [model.corrections[each] for each in ((name,) if kind else model.experts)]
        luts = [each.lut(INTEGER, formats.lut) for each in corrections]
        wide |= {
            "working_size": np.array([model.size]),
            "lut_fraction_bits": np.array([formats.lut.fraction_bits]),
            "lut_origin": np.array([lut.origin for lut in luts]),
            "lut_density": np.array([lut.density for lut in luts]),
            "rejection": INTEGER.number([settings.rejection, settings.class_rejection]),
            "gate_bias": INTEGER.number(model.gate.bias),
            "gate_slopes": INTEGER.number(model.gate.slopes),
            "error_line": INTEGER.number(model.gate.error_line),
        }
        tables |= {
            "projective": _codes(np.array([each.projective for each in corrections]), formats.lut),
            "lut": _codes(np.array([each.matrices for each in corrections]), formats.lut),
            "choices": model.choices.astype(np.uint8),
        }
        for prefix, fitted in model.filters().items():
            tables[f"{prefix}_taps"] = _codes(fitted.taps, formats.filter)
            tables[f"{prefix}_bias"] = _codes(fitted.bias, formats.bias)
            if fitted.warm_taps is not None:
                tables[f"{prefix}_warm_taps"] = _codes(fitted.warm_taps, formats.filter)
        if model.anchors is None:
            wide["trusted_tint"] = INTEGER.number([trusted_tint])
        for prefix, forest in (("class", model.class_trees), ("expert", model.expert_trees)):
            tables[f"{prefix}_tree_features"] = forest.features.astype(np.uint8)
            tables[f"{prefix}_tree_thresholds"] = _codes(forest.thresholds, formats.threshold)
            tables[f"{prefix}_tree_leaves"] = forest.leaves.astype(np.uint8)
    return {name: values.astype(np.int32) for name, values in wide.items()} | tables


def _codes(values: Array, format: QFormat) -> Array:
    return format.quantize(values).astype(np.min_scalar_type(format.min_code))
