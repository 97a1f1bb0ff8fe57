"""The noise that a stage should expect in the roots of its input, and the registers that say so."""

from typing import Any, NamedTuple

import numpy as np

from fixedpoint.formats import QFormat
from fixedpoint.jit import inline
from fixedpoint.lane_maths import dropped, quotient
from stages.arrays import Array, Codes, Floats, linear_weights
from stages.core.roots import Workspace
from stages.core.setup import Setup
from stages.core.signal import Signal

_TOE = (2.0**-14, 1.0)
_VARIANCE = (0.0, 1 / 16)
_MOST_NODES = 33


class Noise(NamedTuple):
    """In the workspace's numbers."""

    toe: Any
    """What is added to light before its root is taken."""
    variances: Array
    """Planes × rows of nodes × (far above black, at black) × position in a 2×2 cell × steps across."""
    nodes: Codes
    """The row of nodes for each step down the frame."""


@inline
def variance_at(level: Any, black: Any, bright: Any, dark: Any) -> Any:
    """At a root of at least ``black``, read noise fades with the square of their ratio."""
    share = quotient(black * 256, level)
    return dropped((dark - bright) * dropped(share * share, 8), 8) + bright


def program_noise(setup: Setup, space: Workspace, strength: float, step: int, margin: int) -> Noise | None:
    """The noise every ``step`` pixels, from ``margin`` steps before the frame to well beyond, or None."""
    signal = setup.input
    shot, read = _terms(setup)
    # A toe of read / shot makes the variance even. Three deviations keep the noise at black above zero.
    toe = max(read.mean() / max(shot.mean(), 1e-30), 3 * np.sqrt(read.mean(axis=(2, 3)).max()))
    toe = float(np.clip(toe, *_TOE))
    variances = strength**2 * np.array([shot / 4, read / (4 * toe)])
    toe_light = _written(setup, space, "toe", np.array(toe), _TOE)
    table = _written(setup, space, "variance", variances.clip(*_VARIANCE), _VARIANCE)
    if not table.any():
        return None
    rows, columns = (
        _nearest(np.arange(-margin, size // step + 128) * step + step // 2, size, nodes)
        for size, nodes in zip((signal.height, signal.width), table.shape[3:], strict=True)
    )
    return Noise(toe_light, np.ascontiguousarray(table.transpose(1, 3, 0, 2, 4)[..., columns]), rows)


def _written(setup: Setup, space: Workspace, name: str, shares: Floats, limits: tuple[float, float]) -> Any:
    """Write shares of full scale to a register, and get them as light."""
    if not setup.fixed:
        return space.numbers(setup.register(name, shares, limits) * space.white)
    least, most = (round(limit * space.white) for limit in limits)
    codes = setup.codes(name, np.rint(shares * space.white), QFormat(most.bit_length(), 0), space.white)
    return space.numbers(np.clip(codes, least, most))


def _terms(setup: Setup) -> tuple[Floats, Floats]:
    """Shot and read noise after the gains so far: planes × positions in a 2×2 cell × a grid of nodes."""
    signal, model = setup.input, setup.context.noise
    colors = np.broadcast_to(signal.layout.colors, (signal.planes, 2, 2)).reshape(-1, 4)
    gain = np.array(signal.gains)[colors, None, None] * _shading(signal, colors)
    if model is None:
        return 0 * gain, 0 * gain
    return model.shot[colors, None, None] * gain, model.read[colors, None, None] * gain**2


def _shading(signal: Signal, colors: Codes) -> Floats:
    grid = signal.shading
    if grid is None:
        return np.ones((1, 1))
    # Nodes are not interpolated, so a coarse grid is refined first.
    for axis in (1, 2):
        nodes = grid.shape[axis]
        weights = linear_weights(np.linspace(0, nodes - 1, _MOST_NODES), nodes)
        grid = np.moveaxis(np.tensordot(weights, grid, (1, axis)), 0, axis)
    gains: Floats = grid[None] if len(grid) == 4 else grid[colors]
    return gains


def _nearest(pixels: Codes, size: int, nodes: int) -> Codes:
    places: Codes = (2 * pixels.clip(0, size - 1) * (nodes - 1) + size) // (2 * size)
    return places
