"""Lens-shading gains from a shot of a uniform field."""

import numpy as np

from stages.arrays import Floats
from stages.control.statistics import Statistics


def gains_from_flat_field(statistics: Statistics, columns: int = 33, rows: int = 33) -> Floats:
    """The 3×rows×columns gains that even out a shot of a uniform field. Each channel's smallest is one."""
    rgb, valid = statistics.real(), statistics.valid
    if valid.mean() < 0.98 or valid.size < 64:
        raise ValueError(
            "the flat field is clipped, masked or too small. Expose it to about half of full scale."
        )
    if np.median(rgb[:, valid], axis=1).min() < 0.01 or rgb[:, valid].min() <= 0:
        raise ValueError("the flat field is too dark. Expose it to about half of full scale.")
    # A polynomial in the logarithm follows fall-off into the corners, and does not follow noise or dust.
    y, x = np.meshgrid(*((2 * np.arange(size) + 1) / size - 1 for size in valid.shape), indexing="ij")
    basis = np.polynomial.legendre.legvander2d(y[valid], x[valid], [6, 6])
    logs = np.log(rgb[:, valid].T.astype(np.float64))
    coefficients = np.linalg.lstsq(basis, logs)[0]
    if np.std(basis @ coefficients - logs) > 0.1:
        raise ValueError("the shot does not show a uniform field. Photograph an evenly lit diffuser.")
    y, x = np.meshgrid(np.linspace(-1, 1, rows), np.linspace(-1, 1, columns), indexing="ij")
    field = np.moveaxis(np.exp(np.polynomial.legendre.legvander2d(y, x, [6, 6]) @ coefficients), -1, 0)
    gains: Floats = field.max(axis=(1, 2), keepdims=True) / field
    return gains
