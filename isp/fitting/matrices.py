"""Fitting SILL, MILL, SILLWEB and MILLWEB to charts (Bianco et al. 2013, section 3.2)."""

import numpy as np

from isp.fitting.pattern_search import pattern_search
from isp.tuning.file import MAX_CAST
from stages.arrays import Array, Floats, unit
from stages.color import chart
from stages.color.difference import delta_e_94, delta_e_94_jacobian, linear_to_lab
from stages.control.matrix_bank import WHITE_PRESERVING, MatrixBank

LIGHTS = 7
KEPT_ERRORS = 96
# Each search scores this many charts, whatever the size of the set.
_CHARTS_A_SEARCH = 96


def white_errors(estimates: Floats, truths: Floats) -> Floats:
    """What white becomes under each estimate: a sample that keeps the distribution of the errors' sizes."""
    casts = truths / np.maximum(estimates, 1e-6)
    casts = np.clip(casts / casts.mean(axis=1, keepdims=True), 1 / MAX_CAST, MAX_CAST)
    count = min(len(casts), KEPT_ERRORS)
    quantiles = ((np.arange(count) + 0.5) * len(casts) / count).astype(int)
    return casts[np.argsort(casts.std(axis=1), kind="stable")[quantiles]]


def rendered_charts(balanced: Floats, matrices: Floats) -> Floats:
    """L*a*b* of balanced charts (..., 24, 3) after exposure and their matrices (..., 3, 3)."""
    return linear_to_lab(chart.exposed(balanced) @ np.swapaxes(matrices, -1, -2))


def fit_matrix(balanced: Floats) -> Floats:
    """The matrix with rows that sum to one and the least mean ΔE94 on N×24×3 balanced charts (eq. 5)."""
    known = chart.measured(balanced)
    patches, index = chart.exposed(balanced)[known], np.nonzero(known)[1]
    reference, contrasts = chart.REFERENCE_LAB[index], patches @ WHITE_PRESERVING.T

    def cost(points: Floats) -> Floats:
        rendered = patches + contrasts @ points.reshape(-1, 3, 2).transpose(0, 2, 1)
        return np.asarray(delta_e_94(reference, linear_to_lab(rendered)).mean(axis=1))

    # The linearised problem gives the start, and directions along which the cost is about equally curved.
    jacobians = delta_e_94_jacobian(chart.REFERENCE)[index]
    design = (jacobians[..., None] * contrasts[:, None, None, :]).reshape(-1, 6)
    wanted = (jacobians @ (chart.REFERENCE[index] - patches)[..., None]).ravel()
    normal = design.T @ design / len(patches) + 1e-3 * np.eye(6)
    start = np.linalg.solve(normal, design.T @ wanted / len(patches))
    curvatures, axes = np.linalg.eigh(normal)
    best = pattern_search(cost, start, (axes / np.sqrt(curvatures)).T, step=0.5, tolerance=0.05)
    return np.asarray(np.eye(3) + best.reshape(3, 2) @ WHITE_PRESERVING)


def fit_banks(
    illuminants: Floats, patches: Floats, errors: Floats | None, seed: int
) -> dict[str, MatrixBank]:
    """``sill`` and ``mill`` from N true lights and their N×24×3 charts; given ``errors``, the buffered two.

    The single illuminant is the commonest of the clusters.
    """
    balanced, gains = patches / illuminants[:, None, :], unit(1 / illuminants)
    clusters = _clusters(gains, seed)
    random = np.random.default_rng(seed)
    matrices = []
    for members in clusters:
        count = min(len(members), _CHARTS_A_SEARCH) if errors is None else _CHARTS_A_SEARCH
        charts = balanced[np.resize(random.permutation(members), count)]
        if errors is not None:
            charts = charts * np.resize(errors, (count, 3))[:, None, :]  # eq. 9, with frequency for weight
        matrices.append(fit_matrix(charts))
    centers = unit([gains[members].mean(axis=0) for members in clusters])
    suffix = "" if errors is None else "web"
    return {
        f"sill{suffix}": MatrixBank(centers[:1], np.array(matrices[:1])),
        f"mill{suffix}": MatrixBank(centers, np.array(matrices)),
    }


def _clusters(gains: Floats, seed: int) -> list[Array]:
    """The indices in each k-means cluster, largest first."""
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    count = min(LIGHTS, len(np.unique(gains.round(3), axis=0)))
    with threadpool_limits(1):  # OpenMP's threads do not survive a fork
        labels = KMeans(count, n_init=10, random_state=seed).fit_predict(gains)
    return sorted((np.flatnonzero(labels == label) for label in np.unique(labels)), key=len, reverse=True)
