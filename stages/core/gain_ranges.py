"""Gains that a chip stores in few bits, beside a register that picks the range which those bits span."""

import numpy as np

from fixedpoint.formats import QFormat
from stages.arrays import Codes, Floats
from stages.core.setup import RegisterError, Setup


def write_ranged(setup: Setup, grid: Floats) -> Codes:
    """Write a grid to ``range`` and ``gain``, and give what they hold as codes of the coefficient."""
    format = setup.format
    assert format is not None
    if "gain" in setup.given and "gain" not in setup.adopted and "range" not in setup.given:
        raise RegisterError(
            "gain is given in codes, which need the register range. Give both, or real gains."
        )
    lows, highs = np.transpose(format.ranges)
    ones = (1 << format.gain_bits) / (highs - lows)
    implied = np.rint(lows * ones).astype(np.int64)

    candidates = np.floor(grid[..., None] * ones + 0.5) - implied
    beyond = np.abs(candidates - candidates.clip(0, (1 << format.gain_bits) - 1)) / ones
    lost = beyond.max(axis=0 if format.range_by_node else (0, 1, 2))
    # The finest of the ranges that lose the least.
    finest = np.argsort(-ones, kind="stable")
    best = finest[lost[..., finest].argmin(axis=-1)]
    chosen = setup.codes("range", best, QFormat(max(len(ones) - 1, 1).bit_length(), 0))
    if chosen.max() >= len(ones):
        raise RegisterError(f"range must be from 0 to {len(ones) - 1}, not {chosen.max()}.")

    point = 0 if format.range_by_node else int(ones[chosen]).bit_length() - 1
    stored = QFormat(format.gain_bits - point, point)
    setup.codes("gain", np.floor(grid * ones[chosen] + 0.5), stored, ones[chosen], implied[chosen])
    return format.coefficient.quantize(setup.registers["gain"].real)
