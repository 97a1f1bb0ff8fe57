"""How far fixed-point renders lie from the floating-point one."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from isp.base.files import PathLike
from isp.evaluation.image_errors import scored_pixels
from isp.firmware.white_setting import MAX_STOPS
from isp.frame import RawFrame
from isp.hardware.file import Hardware
from isp.pipeline.capture import Capture
from isp.pipeline.pipeline import Pipeline
from isp.raw.reader import read_raw
from isp.verification.costs import Cost, costs_of
from stages.arrays import Floats, angle_degrees
from stages.color import srgb
from stages.color.difference import delta_e_2000, linear_to_lab

_SAME_EXPOSURE = 0.005
"""In stops. So small a difference can hide about 0.1 ΔE2000 at most."""


class Trial(NamedTuple):
    delta_e: float
    """The mean ΔE2000 over a grid of about 100,000 pixels."""
    illuminant_degrees: float
    costs: dict[str, Cost]


def trials_of(
    pipeline: Pipeline,
    chips: Sequence[Hardware],
    raw: Mapping[str, Any],
    source: RawFrame | PathLike,
    *,
    hold_exposure: bool = False,
) -> list[Trial]:
    """Render one frame in floats and then as each chip. ``raw`` holds keywords for ``read_raw``.

    Automatic exposure makes up for a wrong gain before it. With ``hold_exposure``, a chip that chooses
    another exposure than floats do is also rendered at theirs, and the larger error counts.
    """
    frame = source if isinstance(source, RawFrame) else read_raw(source, **raw)
    reference = pipeline.changed(hardware=None, temperatures=(), depth=8).run(frame)
    wanted, trials = _lab(reference), []
    stops = min(reference.exposure - frame.baseline_exposure, MAX_STOPS)
    for chip in chips:
        fixed = pipeline.changed(hardware=chip, temperatures=(), depth=8)
        capture = fixed.run(frame)
        renders = [capture]
        if hold_exposure and abs(capture.exposure - reference.exposure) > _SAME_EXPOSURE:
            renders.append(fixed.changed(exposure=stops).run(frame))
        error = max(float(delta_e_2000(wanted, _lab(each)).mean()) for each in renders)
        angle = float(angle_degrees(capture.illuminant, reference.illuminant))
        trials.append(Trial(error, angle, costs_of(capture)))
    return trials


def _lab(capture: Capture) -> Floats:
    return linear_to_lab(srgb.decode(scored_pixels(capture.image) / 255))
