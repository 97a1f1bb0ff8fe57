"""The fitted demosaic's filters: the shipped file, and the registers that hold them.

``python -m tools.fit_demosaic`` rebuilds the file.
"""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fixedpoint.formats import QFormat
from stages.arrays import Array, Floats
from stages.core.roots import Workspace
from stages.core.setup import Setup
from stages.core.stage_format import FormatError
from stages.pixel.demosaic.convolution import Layer, factors_of

FILE = Path(__file__).with_name("filters.npz")
STORED_ONE = 1 << 12
SEEN = ((0, 0, 0), (1, 0, 1), (1, 1, 0), (2, 1, 1), (1, 0, 0), (1, 1, 1))
"""(colour, row, column) of the first inputs: a cell's samples, and the greens that it lacks."""
SHARE_BITS, GRAIN_BITS = 12, 8
MOST_ROOT, MOST_REMOVED, MOST_FEATURE, MOST_VOTE = 1 << 14, 1 << 12, 1 << 15, 1 << 20
_MOST_SUM = (1 << 31) - 1
LARGEST_INPUTS = {
    "features": MOST_ROOT,
    "votes": MOST_FEATURE,
    "gates": 1 << SHARE_BITS,
    "bank": MOST_ROOT,
    "blend": MOST_FEATURE,
}


class Filters(NamedTuple):
    """In the workspace's numbers. The layers that see one cell are outputs × 1 × inputs."""

    features: Layer
    votes: Layer
    gates: Array
    bank: Layer
    blend: Array
    calm: Any
    """Added to the votes' sum, so that faint detail gets little correction."""
    fraction_bits: int
    grain: Any
    """The share of the removed noise to give back, with ``GRAIN_BITS``."""


@cache
def _shipped(name: str) -> dict[str, Floats]:
    """Each layer as outputs × rows × columns × inputs, and ``calm``."""
    with np.load(FILE) as stored:
        layers = {layer: stored[f"{name}_{layer}"] / STORED_ONE for layer in LARGEST_INPUTS}
        return layers | {"calm": stored[f"{name}_calm"].astype(np.float64)}


def blind_to_flat_color(bank: Floats, one: int) -> Floats:
    """The bank in multiples of ``1 / one``, rounded so that each colour's taps still sum to zero."""
    codes = np.rint(bank * one)
    for color in range(3):
        channels = [channel for channel, seen in enumerate(SEEN) if seen[0] == color]
        codes[:, 1, 1, channels[0]] -= codes[..., channels].sum(axis=(1, 2, 3))
    return np.asarray(codes / one)


def program_filters(setup: Setup, space: Workspace, denoised: bool, grain: float) -> Filters:
    """Write the set of filters for a mosaic that has been denoised, or the one for a mosaic alone."""
    shipped, format = dict(_shipped("denoised" if denoised else "alone")), setup.format
    white = space.white**0.5
    if format is None:
        calm = setup.register("calm", shipped["calm"], (0, 1)) * white
        layers = {name: setup.register(name, shipped[name]) for name in LARGEST_INPUTS}
    else:
        calm = setup.codes("calm", np.rint(shipped["calm"] * white), QFormat(14, 0), white)
        taps = format.of("filters")
        shipped["bank"] = blind_to_flat_color(shipped["bank"], taps.one)
        layers = {
            name: setup.codes(name, np.rint(shipped[name] * taps.one), taps, taps.one)
            for name in LARGEST_INPUTS
        }
        for name, codes in layers.items():
            if (np.abs(codes).sum(axis=(1, 2, 3)).max() + 1) * LARGEST_INPUTS[name] >> 31:
                raise FormatError(
                    f"the sums of {name} could overflow 32 bits. Give filters fewer fraction bits."
                )
    bits, kept = 0 if format is None else taps.fraction_bits, _grain(setup, grain) if denoised else 0
    limits = {"features": (0, MOST_FEATURE), "votes": (0, MOST_VOTE), "bank": (-_MOST_SUM, _MOST_SUM)}
    features, votes, bank = (
        Layer(space.numbers(factors_of(layers[name])), space.rule(bits, *limits[name])) for name in limits
    )
    gates, blend = (space.numbers(layers[name][:, 0]) for name in ("gates", "blend"))
    return Filters(
        features, votes, gates, bank, blend, space.numbers(max(calm, 1)), bits, space.numbers(kept)
    )


def _grain(setup: Setup, share: float) -> Any:
    one = 1 << GRAIN_BITS
    if not setup.fixed:
        return setup.register("grain", share, (0, 1)) * one
    return setup.codes("grain", round(share * one), QFormat(1, GRAIN_BITS), one)
