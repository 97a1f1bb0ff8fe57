"""A frame as the pixel path and its stages see it."""

import weakref
from functools import cache, partial

import numpy as np

from isp.frame import RawFrame, checked_shading
from isp.pipeline.graph import INPUT
from stages.arrays import Array
from stages.control.noise import NoiseModel
from stages.control.noise_estimation import estimate_noise
from stages.core.context import Context, Size
from stages.core.signal import Kind, Signal, as_planes


def sensor_of(frame: RawFrame) -> dict[str, tuple[Signal, Array]]:
    signal = Signal(Kind.RAW, frame.layout, frame.width, frame.height, frame.bits)
    return {INPUT: (signal, as_planes(frame.mosaic).view(signal.dtype))}


def frame_context(frame: RawFrame, shading: Array | None = None) -> Context:
    """What the frame itself says. A tuning's ``shading`` takes the place of the file's."""
    return Context(
        pattern=frame.pattern,
        frame_size=Size(frame.width, frame.height),
        exif=frame.exif,
        sensor=frame.layout,
        black_level=frame.black_cell,
        white_level=frame.white_cell,
        shading=frame.shading if shading is None else checked_shading(shading, frame.layout),
        as_shot=None if frame.as_shot is None else np.asarray(frame.as_shot, np.float64),
        baseline_exposure=frame.baseline_exposure,
        # A capture keeps its context, and must not keep the frame's samples alive with it.
        find_noise=cache(partial(_noise_of, weakref.ref(frame))),
    )


def _noise_of(reference: "weakref.ref[RawFrame]") -> NoiseModel | None:
    frame = reference()
    if frame is None:
        return None
    if isinstance(frame.noise, NoiseModel):
        return frame.noise
    return estimate_noise(as_planes(frame.mosaic), frame.layout, frame.black_cell, frame.white_cell)
