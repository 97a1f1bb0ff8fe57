"""A frame as the pixel path and its stages see it."""

import weakref
from dataclasses import replace

import numpy as np

from isp.frame import RawFrame
from isp.pipeline.graph import INPUT
from isp.raw.bad_pixels import repair
from isp.tuning.file import Tuning
from isp.tuning.tables import NoiseByGain
from stages.arrays import Array
from stages.control.noise import NoiseModel
from stages.control.noise_estimation import estimate_noise
from stages.core.companding import Companding
from stages.core.context import Context, Size
from stages.core.layout import LINEAR
from stages.core.signal import Kind, Signal, as_planes


def sensor_of(frame: RawFrame) -> dict[str, tuple[Signal, Array]]:
    signal = Signal(
        Kind.RAW, frame.layout, frame.width, frame.height, frame.bits, pixel_aspect=frame.pixel_aspect
    )
    return {INPUT: (signal, as_planes(frame.mosaic).view(signal.dtype))}


def tuned(frame: RawFrame, tuning: Tuning, kelvin: float | None) -> RawFrame:
    """The frame with the tuning's black level, noise and shading, and with its known defects mended."""
    frame = tuning.applied_to(frame, kelvin)
    bad = tuning.defects.mask_for(frame) if tuning.defects and frame.pattern != LINEAR else None
    if bad is None:
        return frame
    mosaic = frame.mosaic.copy()
    repair(mosaic, bad, frame.layout.period)
    return replace(frame, mosaic=mosaic)


def frame_context(frame: RawFrame, noise: NoiseByGain | None = None) -> Context:
    """What the frame itself says. Noise that has to be measured takes the shape of a tuning's ``noise``."""
    return Context(
        pattern=frame.pattern,
        frame_size=Size(frame.width, frame.height),
        orientation=frame.orientation,
        exif=frame.exif,
        sensor=frame.layout,
        black_level=frame.black_cell,
        white_level=frame.white_cell,
        shading=frame.shading,
        as_shot=None if frame.as_shot is None else np.asarray(frame.as_shot, np.float64),
        baseline_exposure=frame.baseline_exposure,
        find_noise=_Noise(frame, noise),
    )


class _Noise:
    """A frame's noise, measured when it is first asked for."""

    def __init__(self, frame: RawFrame, known: NoiseByGain | None) -> None:
        # A capture keeps its context, and must not keep the frame's samples alive with it.
        self._frame, self._known = weakref.ref(frame), known
        self._found: dict[Companding | None, NoiseModel | None] = {}

    def __call__(self, curve: Companding | None) -> NoiseModel | None:
        if curve not in self._found and (frame := self._frame()) is not None:
            self._found[curve] = self._of(frame, curve)
        return self._found.get(curve)

    def _of(self, frame: RawFrame, curve: Companding | None) -> NoiseModel | None:
        if isinstance(frame.noise, NoiseModel):
            return frame.noise
        samples, black, white = as_planes(frame.mosaic), frame.black_cell, frame.white_cell
        if curve is not None:
            samples, (black, white) = curve.samples(samples), curve.levels(black, white)
        measured = estimate_noise(samples, frame.layout, black, white)
        return self._known.like(measured) if self._known and frame.pattern != LINEAR else measured
