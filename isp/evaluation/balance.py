"""Compare multi-colour balancing with white balancing on real charts (Akazawa et al., Tables III and IV)."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

from isp.base.errors import IspError
from isp.base.text import aligned
from isp.datasets.labelled import CAMERAS, CHARTS, LabelledSet
from isp.evaluation.summary import reproduction_error
from stages.arrays import Floats
from stages.color import chart
from stages.color.difference import delta_h, linear_to_lab
from stages.color.srgb import SRGB_TO_XYZ, XYZ_TO_SRGB
from stages.editing.balancing import CONES, multi_color_matrix, white_balance_matrix

PATCHES = {"white": 18, "blue": 12, "green": 13, "red": 14}
_TARGETS = {"multi_color_rgb": ("red", "green", "blue"), "multi_color_wrg": ("white", "red", "green")}
_OTHERS = [index for index in range(len(chart.REFERENCE)) if index not in PATCHES.values()]


def evaluate_balance(dataset: LabelledSet) -> dict[str, Any]:
    """Each method's mean ``angular_error`` in degrees and ``delta_h``, on four patches and on the ``others``.

    ``count`` charts were scored, and ``refused`` had targets that the method cannot take.
    """
    charts = [
        # As a camera that is left at daylight would show them.
        chart.exposed(image.patches @ (XYZ_TO_SRGB @ np.linalg.inv(image.profile.xyz_to_camera())).T)
        for image in dataset.images
        if image.patches is not None
        and image.profile
        and chart.measured(image.patches)[list(PATCHES.values())].all()
    ]
    if not charts:
        raise IspError(
            f"{dataset.source}: has no chart with its white, red, green and blue measured and its "
            f"camera's matrix known. Add {CHARTS} and {CAMERAS}."
        )
    balanced: dict[str, list[Floats]] = defaultdict(list)
    for patches in charts:
        for method in ("input", *CONES, *_TARGETS, "least_squares"):
            with suppress(ValueError):
                balanced[method].append(patches @ _matrix(method, patches).T)
    return {
        "methods": {
            method: {
                **_errors(np.array(results)),
                "count": len(results),
                "refused": len(charts) - len(results),
            }
            for method, results in balanced.items()
            if results
        }
    }


def as_text(result: dict[str, Any]) -> str:
    tables = []
    for metric, title in (("angular_error", "reproduction error°"), ("delta_h", "ΔH")):
        rows = [
            [
                method,
                *(f"{error:.2f}" for error in scores[metric].values()),
                str(scores["count"]),
                str(scores["refused"]),
            ]
            for method, scores in result["methods"].items()
        ]
        tables.append(aligned([[title, *PATCHES, "others", "charts", "refused"], *rows]))
    return "\n\n".join(tables)


def _matrix(method: str, patches: Floats) -> Floats:
    if method == "input":
        return np.eye(3)
    if method in CONES:
        return white_balance_matrix(patches[PATCHES["white"]], chart.REFERENCE[PATCHES["white"]], method)
    chosen = [PATCHES[name] for name in _TARGETS[method]] if method in _TARGETS else chart.measured(patches)
    return multi_color_matrix(patches[chosen], chart.REFERENCE[chosen])


def _errors(charts: Floats) -> dict[str, dict[str, float]]:
    by_metric = {
        "angular_error": reproduction_error(chart.REFERENCE @ SRGB_TO_XYZ.T, charts @ SRGB_TO_XYZ.T),
        "delta_h": delta_h(chart.REFERENCE_LAB, linear_to_lab(charts)),
    }
    groups = {name: [index] for name, index in PATCHES.items()} | {"others": _OTHERS}
    return {
        metric: {name: float(np.nanmean(errors[:, at])) for name, at in groups.items()}
        for metric, errors in by_metric.items()
    }
