"""The weighted least-squares fit of polynomial mappings.

It is made of kernels because BLAS's threads, once woken, would spin against the pixel path's workers.
"""

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from fixedpoint.sums import add_product
from stages.arrays import Array, Codes, Floats, aligned_rows
from stages.side.polynomial import factors_of

_RUN = 224
"""The samples whose rows lie together, and stay in cache while they are multiplied."""


class Changes:
    """How each of some renders, (1 + K, 3, N), differs from the first, to be fitted by that one's terms."""

    def __init__(self, renders: Floats, terms: tuple[str, ...]) -> None:
        self._terms, self._size, self._count = len(terms), len(terms) + -len(terms) % 3, renders.shape[2]
        runs, rows = -(-self._count // _RUN), self._size + 3 * (len(renders) - 1)
        # By run: the terms, padded to a multiple of three, and then the changes. Zeros fill the last run.
        self._rows = aligned_rows(runs * rows, _RUN, np.float64).reshape(runs, rows, _RUN)
        self._rows[-1] = self._rows[:, self._terms : self._size] = 0
        _lay_out(np.ascontiguousarray(renders).reshape(-1, self._count), factors_of(terms), self._rows)

    def fitted(self, weights: Floats, ridge: float, count: int | None = None) -> Floats:
        """The matrices D, (K, 3, T), that minimise Σ w |D Φ − change|² / Σ w + ridge |D|², or the first few.

        Add `identity` for a mapping. Fitting the change lets the ridge pull towards no change, which settles
        the fit of a flat scene. All the changes share one Gram matrix.
        """
        size, shares = self._size, np.zeros(len(self._rows) * _RUN)
        np.divide(weights, weights.sum(), out=shares[: self._count])
        system = np.zeros((size, self._rows.shape[1] if count is None else size + 3 * count))
        _solve(self._rows, shares.reshape(-1, _RUN), ridge, aligned_rows(size, _RUN, np.float64), system)
        return np.ascontiguousarray(system[: self._terms, size:].T).reshape(-1, 3, self._terms)

    def misses(self, matrices: Floats) -> Floats:
        """For each colour, the mean distance of these first few mappings, clipped, from their renders."""
        totals, padded = np.zeros((len(self._rows), _RUN)), np.zeros((3 * len(matrices), self._size))
        padded[:, : self._terms] = matrices.reshape(-1, self._terms)
        _add_misses(self._rows, padded, aligned_rows(3, _RUN, np.float64), totals)
        return totals.reshape(-1)[: self._count] / len(matrices)


@kernel
def _lay_out(planes: Array, factors: Codes, rows: Floats) -> None:
    use_widest_vectors()
    assume_distinct_arrays()
    first_change = rows.shape[1] - (len(planes) - 3)
    for run in range(len(rows)):
        start = np.uint64(run * _RUN)
        count = np.uint64(min(_RUN, planes.shape[1] - run * _RUN))
        for plane in range(len(planes)):
            row, share = (plane, 0.0) if plane < 3 else (first_change + plane - 3, 1.0)
            for n in range(count):
                rows[run, row, n] = planes[plane, start + n] - share * planes[plane % 3, start + n]
        for row in range(3, len(factors)):
            lower, channel = factors[row, 0], factors[row, 1]
            for n in range(count):
                rows[run, row, n] = rows[run, lower, n] * rows[run, channel, n] if lower >= 0 else 1


@kernel
def _solve(rows: Floats, shares: Floats, ridge: float, weighted: Floats, system: Floats) -> None:
    """Sum the normal equations, and leave the answers at their right."""
    use_widest_vectors()
    assume_distinct_arrays()
    size, columns = system.shape
    for run in range(len(rows)):
        for i in range(size):
            for n in range(weighted.shape[1]):
                weighted[i, n] = rows[run, i, n] * shares[run, n]
        for i in range(0, size, 3):
            for j in range(i, columns, 3):
                # Three rows times three at once, whose nine sums stay in registers.
                ax = ay = az = bx = by = bz = cx = cy = cz = 0.0
                for n in range(weighted.shape[1]):
                    a, b, c = weighted[i, n], weighted[i + 1, n], weighted[i + 2, n]
                    x, y, z = rows[run, j, n], rows[run, j + 1, n], rows[run, j + 2, n]
                    ax, ay, az = add_product(ax, a, x), add_product(ay, a, y), add_product(az, a, z)
                    bx, by, bz = add_product(bx, b, x), add_product(by, b, y), add_product(bz, b, z)
                    cx, cy, cz = add_product(cx, c, x), add_product(cy, c, y), add_product(cz, c, z)
                sums = ax, ay, az, bx, by, bz, cx, cy, cz
                for place in range(9):
                    system[i + place // 3, j + place % 3] += sums[place]
    for i in range(size):
        system[i, i] += ridge
        for j in range(i):
            system[i, j] = system[j, i]
    _eliminate(system)


@inline
def _eliminate(system: Floats) -> None:
    """Solve in place: the columns beyond the square become the answers.

    Gauss-Jordan elimination, which needs no pivoting as the square must be positive definite.
    """
    size, columns = system.shape
    for pivot in range(size):
        for row in range(size):
            factor = system[row, pivot] / system[pivot, pivot]
            for column in range(columns if row != pivot else 0):
                system[row, column] -= factor * system[pivot, column]
    for row in range(size):
        diagonal = system[row, row]
        for column in range(columns):
            system[row, column] /= diagonal


@kernel
def _add_misses(rows: Floats, matrices: Floats, found: Floats, totals: Floats) -> None:
    use_widest_vectors()
    assume_distinct_arrays()
    size = matrices.shape[1]
    for run in range(len(rows)):
        for first in range(0, len(matrices), 3):
            for n in range(found.shape[1]):
                found[0, n], found[1, n], found[2, n] = rows[run, 0, n], rows[run, 1, n], rows[run, 2, n]
            for term in range(size):
                for n in range(found.shape[1]):
                    for color in range(3):
                        found[color, n] = add_product(
                            found[color, n], matrices[first + color, term], rows[run, term, n]
                        )
            for n in range(found.shape[1]):
                square = 0.0
                for color in range(3):
                    wanted = rows[run, color, n] + rows[run, size + first + color, n]
                    square += (min(max(found[color, n], 0.0), 1.0) - wanted) ** 2
                totals[run, n] += np.sqrt(square)
