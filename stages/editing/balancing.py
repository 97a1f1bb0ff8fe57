"""Matrices that take target colours to their benchmarks (Akazawa, Kinoshita and Kiya).

Colours are linear sRGB, one a row, and the matrices act on linear sRGB. The paper works in XYZ, which gives
the same transform.
"""

import numpy as np

from stages.arrays import Floats, unit
from stages.color.adaptation import BRADFORD, adaptation
from stages.color.srgb import SRGB_TO_XYZ, XYZ_TO_SRGB

MULTI_COLOR = "multi_color"
CONES = {
    "xyz_scaling": np.eye(3),
    "von_kries": np.array([[0.40024, 0.70760, -0.08081], [-0.22630, 1.16532, 0.04570], [0.0, 0.0, 0.91822]]),
    "bradford": BRADFORD,
}
METHODS = (MULTI_COLOR, *CONES)

MAX_CONDITION = 50.0  # Beyond it, an error of one 8-bit level in a target can shift other colours by half.
_DARKEST = 1e-3


def white_balance_matrix(white: Floats, benchmark: Floats, method: str) -> Floats:
    """Scale the cone responses of ``method`` so that one colour lands on its benchmark (Eqs. 2 and 3)."""
    source, destination = SRGB_TO_XYZ @ white, SRGB_TO_XYZ @ benchmark
    for role, xyz in (("target", source), ("benchmark", destination)):
        if (CONES[method] @ xyz).min() < _DARKEST:
            raise ValueError(f"the {role} is too dark or too saturated to be a white. Choose a lighter grey.")
    return XYZ_TO_SRGB @ adaptation(source, destination, CONES[method]) @ SRGB_TO_XYZ


def multi_color_matrix(targets: Floats, benchmarks: Floats) -> Floats:
    """M = D S⁻¹ (Eq. 8), exact for three colours; for more, the least-squares solution."""
    if targets.shape != benchmarks.shape or targets.shape[1:] != (3,) or len(targets) < 3:
        raise ValueError(
            "multi-colour balancing needs three or more targets, each with one benchmark colour."
        )
    for role, colors in (("target", targets), ("benchmark", benchmarks)):
        _check_independent(colors, role)
    return np.linalg.lstsq(targets, benchmarks, rcond=None)[0].T


def _check_independent(colors: Floats, role: str) -> None:
    if not np.isfinite(colors).all():
        raise ValueError(f"the {role} colours must be finite numbers.")
    lit = colors[np.abs(colors).max(axis=1) >= _DARKEST]
    if len(lit) < 3:
        raise ValueError(f"a {role} colour is black, which no matrix moves. Choose a lighter one.")
    # At unit length, since a dark colour is as independent as a light one.
    condition = np.linalg.cond(unit(lit))
    if condition > MAX_CONDITION:
        raise ValueError(
            f"the {role} colours are nearly linearly dependent (condition number {condition:.3g}, limit "
            f"{MAX_CONDITION:g}): one is close to a mixture of the others, so the matrix would distort every "
            "other colour. Choose colours of clearly different hues, with one grey at most."
        )
