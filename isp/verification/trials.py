"""How far fixed-point renders lie from the floating-point one."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from isp.base.files import PathLike
from isp.evaluation.image_errors import scored_pixels
from isp.frame import RawFrame
from isp.hardware.file import Hardware
from isp.pipeline.capture import Capture
from isp.pipeline.pipeline import Pipeline
from isp.raw.reader import read_raw
from isp.verification.costs import Cost, costs_of
from stages.arrays import Floats, angle_degrees
from stages.color import srgb
from stages.color.difference import delta_e_2000, linear_to_lab


class Trial(NamedTuple):
    delta_e: float
    """The mean ΔE2000 over a grid of about 100,000 pixels."""
    illuminant_degrees: float
    costs: dict[str, Cost]


def trials_of(
    pipeline: Pipeline, chips: Sequence[Hardware], raw: Mapping[str, Any], source: RawFrame | PathLike
) -> list[Trial]:
    """Render one frame in floats and then as each chip. ``raw`` holds keywords for ``read_raw``."""
    frame = source if isinstance(source, RawFrame) else read_raw(source, **raw)
    reference = pipeline.changed(hardware=None, temperatures=(), depth=8).run(frame)
    wanted, trials = _lab(reference), []
    for chip in chips:
        capture = pipeline.changed(hardware=chip, temperatures=(), depth=8).run(frame)
        angle = float(angle_degrees(capture.illuminant, reference.illuminant))
        trials.append(Trial(float(delta_e_2000(wanted, _lab(capture)).mean()), angle, costs_of(capture)))
    return trials


def _lab(capture: Capture) -> Floats:
    return linear_to_lab(srgb.decode(scored_pixels(capture.image) / 255))
