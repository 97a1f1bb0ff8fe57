"""The errors between finished images that both of Afifi's papers tabulate."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

import numpy as np

from isp.base.errors import IspError, warn
from isp.base.jobs.outcome import Item, Value
from isp.base.jobs.runner import Progress, run_batch
from isp.base.text import aligned
from isp.editing.scenes import Scene
from stages.arrays import Array, Floats, angle_degrees
from stages.color import srgb
from stages.color.difference import delta_e_76, delta_e_2000, linear_to_lab

METRICS = ("mse", "angular_error", "delta_e_2000", "delta_e_76", "delta_e_2000_p999")
_SCORED_PIXELS = 50_000
_MOST_SCENES_LISTED = 30

Errors = dict[str, list[Floats]]
"""By method, a row of `METRICS` for each pair of images."""
SomeScene = TypeVar("SomeScene", bound=Scene)


def scored_pixels(image: Array) -> Array:
    """A grid of 50,000 or more pixels. Its step is odd, so that it visits every phase of a Bayer cell."""
    step = int(np.sqrt(image.shape[0] * image.shape[1] / _SCORED_PIXELS)) | 1
    return image[::step, ::step]


def image_errors(image: Array, truth: Array) -> Floats:
    """`METRICS` for two integer images: MSE in 8-bit levels, degrees, and ΔE. Black in both is a mask."""
    ours, wanted = (each.reshape(-1, 3) / np.iinfo(each.dtype).max for each in (image, truth))
    lit, both_lit = ours.any(axis=1) | wanted.any(axis=1), ours.any(axis=1) & wanted.any(axis=1)
    if not both_lit.any():
        raise ValueError("the picture is black, so it has no colours to score.")
    angle = angle_degrees(ours[both_lit], wanted[both_lit]).mean()
    ours, wanted = ours[lit], wanted[lit]
    labs = [linear_to_lab(srgb.decode(each)) for each in (wanted, ours)]
    differences = delta_e_2000(*labs)
    squared = np.mean((255 * (ours - wanted)) ** 2)
    return np.array(
        [squared, angle, differences.mean(), delta_e_76(*labs).mean(), np.percentile(differences, 99.9)]
    )


def diagonal(image: Array, colors: Array, wanted: Array | None, linearized: bool) -> Array:
    """The diagonal correction that takes the mean of ``colors`` to that of ``wanted``, or else to grey.

    All are integer images. The gains act on the stored values, or if ``linearized`` on linear sRGB.
    """
    top = np.iinfo(image.dtype).max
    values = srgb.decode(np.linspace(0, 1, top + 1)) if linearized else np.linspace(0, 1, top + 1)
    found = np.maximum(values[colors].mean(axis=(0, 1)), 1e-6)
    gains = (found.mean() if wanted is None else values[wanted].mean(axis=(0, 1))) / found
    scaled = np.minimum(values[image] * gains, 1)
    return np.asarray(np.rint(top * (srgb.encode(scaled) if linearized else scaled)), image.dtype)


def score_scenes(
    job: Callable[[SomeScene], Errors],
    scenes: Sequence[SomeScene],
    executor: Executor | None,
    jobs: int | None,
    progress: Progress | None,
) -> dict[str, Errors]:
    """Errors by the scene's name."""
    return {scene.name: errors for scene, errors in score_each(job, scenes, executor, jobs, progress)}


def score_each(
    job: Callable[[Item], Value],
    items: Sequence[Item],
    executor: Executor | None,
    jobs: int | None,
    progress: Progress | None,
) -> list[tuple[Item, Value]]:
    """Each item with its scores. One that cannot be read is left out with a warning, unless none can."""
    outcomes = list(run_batch(job, items, executor=executor, jobs=jobs, progress=progress))
    failures = [outcome.error for outcome in outcomes if outcome.error is not None]
    if len(failures) == len(outcomes):
        raise IspError(failures[0])
    for failure in failures:
        warn(f"left out {failure}")
    return [(outcome.item, outcome.value) for outcome in outcomes if outcome.value is not None]


def tabulate(by_scene: dict[str, Errors]) -> dict[str, Any]:
    """``methods``: each metric's mean and quartiles over all pairs; ``scenes``: each scene's mean ΔE2000."""
    pooled: Errors = defaultdict(list)
    for errors in by_scene.values():
        for method, rows in errors.items():
            pooled[method] += rows
    column = METRICS.index("delta_e_2000")
    return {
        "methods": {
            method: {
                **dict(zip(METRICS, map(_quartiles, np.transpose(rows)), strict=True)),
                "count": len(rows),
            }
            for method, rows in pooled.items()
        },
        "scenes": {
            name: {method: float(np.mean(rows, axis=0)[column]) for method, rows in errors.items()}
            for name, errors in by_scene.items()
        },
    }


def as_text(result: dict[str, Any]) -> str:
    """`tabulate`'s result in the papers' layout."""
    titles = ("MSE", "angle°", "ΔE2000", "ΔE76")
    rows = [
        ["method", *(cell for title in titles for cell in (title, "Q1", "Q2", "Q3")), "ΔE 99.9%", "pairs"]
    ]
    for method, scores in result["methods"].items():
        cells = [
            f"{value:.{1 if metric == 'mse' else 2}f}"
            for metric in METRICS[:-1]
            for value in scores[metric].values()
        ]
        rows.append([method, *cells, f"{scores[METRICS[-1]]['mean']:.2f}", str(scores["count"])])
    if len(result["scenes"]) > _MOST_SCENES_LISTED:
        return aligned(rows)
    by_scene = [
        [name, *(f"{mean:.2f}" for mean in means.values())] for name, means in result["scenes"].items()
    ]
    return f"{aligned(rows)}\n\n{aligned([['mean ΔE2000', *result['methods']], *by_scene])}"


def _quartiles(values: Floats) -> dict[str, float]:
    q1, q2, q3 = np.percentile(values, [25, 50, 75]).tolist()
    return {"mean": float(values.mean()), "q1": q1, "q2": q2, "q3": q3}
