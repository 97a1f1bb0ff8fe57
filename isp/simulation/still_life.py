"""What stands on the table, in centimetres: x to the right, y up from the table, z away from the camera."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from isp.simulation.solids import Solid
from isp.simulation.textures import Textures
from stages.arrays import Floats, unit

EYE = np.array([0.0, 33.0, -92.0])
TARGET = np.array([0.0, 9.5, 0.0])
HALF_VIEW = (0.335, 0.223)
"""Tangents of the half angles across and down that every picture includes."""
WALL = 21.0
TO_WINDOW = unit([-0.62, 0.56, -0.55])
CHART_CENTER = np.array([-18.5, 8.25, 17.4])
_ACROSS = unit([1, 0, 0.08])
_DOWN = unit([0.024, -1, -0.3])
CHART_AXES = np.array([_ACROSS, _DOWN, np.cross(_ACROSS, _DOWN)])
"""Across the chart, down it, and out of its face."""

_APPLE = [
    (0, 0.5),
    (1.8, -0.3),
    (3.7, 1.6),
    (4.6, 5),
    (3.4, 7.7),
    (1.3, 7.7),
    (0.15, 6.5),
    (0.12, 7.6),
    (0.24, 9),
    (0, 9.05),
]
_PEAR = [
    (0, 0.2),
    (2.6, -0.2),
    (4.4, 2.4),
    (3.9, 5.8),
    (2.2, 8),
    (1.8, 10.8),
    (0.2, 11.3),
    (0.12, 11.6),
    (0.22, 13.6),
    (0, 13.65),
]
_ORANGE = [(0, 0), (1.8, 0.01), (4.2, 2.2), (4.2, 5.6), (1.8, 7.8), (0, 7.7)]
_LEMON = [(0, -4.5), (0.6, -4.3), (0.9, -3.7), (2.9, -2.2), (3.1, 1.6), (1, 3.6), (0.6, 4.5), (0, 4.7)]
_VASE = [
    (0, 0),
    (4.6, 0.01),
    (4.1, 1),
    (6.6, 6),
    (8.3, 13),
    (6, 18.5),
    (2.5, 21),
    (2.4, 24.5),
    (4.2, 27.2),
    (3.4, 27.4),
    (2, 25),
    (0, 24),
]
_GRAPE = [(1.12 * np.sin(angle), -1.27 * np.cos(angle)) for angle in np.linspace(0, np.pi, 11)]


@dataclass(frozen=True)
class Thing:
    solid: Solid
    texture: Callable[[Textures, Floats], Floats]
    roughness: float
    """How far the window's reflection spreads, in radians."""
    dimples: float = 0.0


def things() -> list[Thing]:
    return [
        Thing(Solid(_VASE, (14.5, 0, 10)), Textures.vase, 0.02),
        Thing(Solid(_PEAR, (2.5, 0, 1.5), lean=5), Textures.pear, 0.3),
        Thing(Solid(_APPLE, (-5.5, 0, -11.5), lean=-9, turn=40), Textures.red_apple, 0.09),
        Thing(Solid(_APPLE, (23.5, 0, -2.5), lean=10, turn=-30), Textures.green_apple, 0.11),
        Thing(Solid(_ORANGE, (13, 0, -6), lean=12, turn=60), Textures.orange_peel, 0.2, dimples=0.2),
        Thing(Solid(_LEMON, (6, 2.9, -16.5), lean=88, turn=20), Textures.lemon, 0.2, dimples=0.16),
        *(
            Thing(Solid(_GRAPE, at, 47 * n, 71 * n, rounds=0), Textures.grape, 0.14)
            for n, at in enumerate(_grapes())
        ),
    ]


def _grapes() -> list[tuple[float, float, float]]:
    """A bunch lying in tapering layers, and two that rolled away."""
    random, places = np.random.default_rng(3), [(-12.5, 1.15, -18.5), (15.5, 1.15, -17.5)]
    for layer, counts in enumerate([(3, 5, 4), (3, 3), (2,)]):
        for row, count in enumerate(counts):
            for column in range(count):
                x = -22.5 + 2.25 * column + 1.1 * (layer + (row + layer + 1) % 2)
                z = -11 + 2 * row + 1.1 * layer - 0.7 * column
                nudge = random.normal(0, 0.16, 3)
                places.append((x + nudge[0], 1.2 + 1.8 * layer + nudge[1] / 2, z + nudge[2]))
    return places
