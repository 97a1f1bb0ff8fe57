"""Two renderings of one frame, and where their colours differ."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib import colormaps

from isp.pipeline.capture import Capture
from isp.pipeline.pipeline import Pipeline
from isp.reporting.pictures import embedded, fitted
from stages.arrays import Array, Floats, angle_degrees
from stages.color import srgb
from stages.color.difference import delta_e_2000, linear_to_lab

_LONGEST = 900
_SCALE_TOPS = (1, 2, 5, 10, 20, 50, 100)


def comparison_section(first: Capture, second: Capture) -> dict[str, Any]:
    # Single pixels, since averages would hide rounding noise; an odd step visits every Bayer site.
    step = ceil(max(first.image.shape) / _LONGEST) | 1
    other = second.image
    if other.shape != first.image.shape:  # Each pixel is then compared with the one nearest to its place.
        sides = zip(first.image.shape[:2], other.shape[:2], strict=True)
        other = other[np.ix_(*((2 * np.arange(ours) + 1) * theirs // (2 * ours) for ours, theirs in sides))]
    errors = delta_e_2000(*(_lab(image[::step, ::step]) for image in (first.image, other)))
    top = next((top for top in _SCALE_TOPS if top >= np.percentile(errors, 99)), _SCALE_TOPS[-1])
    return {
        "pictures": [embedded(fitted(capture.image, _LONGEST)) for capture in (first, second)],
        "map": embedded(_colored(errors / top)),
        "scale": embedded(_colored(np.linspace(0, 1, 256)[None]), exact=True),
        "top": top,
        "step": step,
        "mean": errors.mean(),
        "p99": np.percentile(errors, 99),
        "max": errors.max(),
        "white_angle": float(angle_degrees(first.illuminant, second.illuminant)),
    }


def _lab(image: Array) -> Floats:
    return linear_to_lab(srgb.decode(image / np.iinfo(image.dtype).max))


def _colored(shares: Floats) -> Array:
    return np.asarray(colormaps["magma"](shares.clip(0, 1), bytes=True))[..., :3]


def arithmetic_of(pipeline: Pipeline) -> str:
    hardware = pipeline.settings.hardware
    return hardware.name if hardware else "float"


def labels_of(first: Pipeline, second: Pipeline) -> tuple[str, str]:
    """A short name for each pipeline, from what sets the two apart."""
    traits = [
        (
            arithmetic_of(pipeline),
            pipeline.settings.style,
            pipeline.settings.awb.method,
            pipeline.settings.matrices.upper(),
        )
        for pipeline in (first, second)
    ]
    differing = [pair for pair in zip(*traits, strict=True) if pair[0] != pair[1]]
    ours, theirs = (", ".join(pair[side] for pair in differing) for side in (0, 1))
    return ours or "this report", theirs or "the other"
