"""What a pipeline made of one frame, and how."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import log2
from typing import Any

import numpy as np

from isp.base.files import PathLike
from isp.firmware.firmware import Decision, Firmware
from isp.images.video import is_video
from isp.images.writer import DEFAULT_QUALITY, save_image
from isp.pipeline.overrides import applied
from isp.pipeline.programming import Block, Values
from isp.pipeline.registers import Registers
from isp.pipeline.side_path import SidePath
from isp.pipeline.video import save_video
from stages.arrays import Array, Floats, unit
from stages.control.statistics import Statistics
from stages.core.yuv_output import YuvPicture
from stages.side.mappings import Mappings


@dataclass(frozen=True, eq=False)
class Trace:
    """The workings behind a capture, for reports, costs and test vectors."""

    firmware: Firmware
    decision: Decision
    statistics: Statistics
    blocks: Sequence[Block]
    side_path: SidePath | None
    given: Values
    """The registers that the user gave, in the pipeline's arithmetic."""


@dataclass(frozen=True, eq=False, repr=False)
class Capture:
    """A rendered picture, and the decisions behind it. `Pipeline.run` gives one.

    Attributes:
        image: H×W×3 sRGB, upright: uint8, or uint16 with ``depth=16``.
        illuminant: The white that it is balanced for, in camera RGB of length one.
        temperature: That white in kelvin.
        tint: Its distance from the Planckian locus, in Duv. Positive is greener.
        gains: The white balance, as factors for red, green and blue.
        ccm: 3×3, from balanced camera RGB to linear sRGB, before the style's saturation. If its register was
            given or has saturated, it is what that register holds.
        exposure: The digital gain, in stops.
        estimates: Each estimator's own white. This and the next three are empty or None for a stated white.
        corrected: The same, after bias correction.
        weights: Each estimator's share of the vote.
        confidence: In the estimated white, from 0 to 1.
        mappings: What `save` puts in a JPEG for `retune`, or None.
        taps: The tapped stages' outputs as the sensor lies: floats from 0 to 1, or codes in fixed point.
        saturations: For each stage, the samples that left its range.
        timings_ms: Milliseconds by stage, and for ``control``, ``side_path`` and ``output``.
        exif: The frame's metadata.
        registers: All that the pixel path was told.
        yuv: The planes ``y``, ``u`` and ``v``, if the graph ends in YUV. ``image`` is then decoded from them.

    Example:
        >>> frame = isp.simulate((192, 128))
        >>> capture = isp.Pipeline(wb=3200).run(frame)
        >>> round(capture.temperature), capture.image.dtype
        (3200, dtype('uint8'))
    """

    image: Array
    illuminant: Floats
    temperature: float
    tint: float
    gains: Floats
    ccm: Floats
    exposure: float
    estimates: Mapping[str, Floats]
    corrected: Mapping[str, Floats]
    weights: Mapping[str, float]
    confidence: float | None
    mappings: Mappings | None
    taps: Mapping[str, Array]
    saturations: Mapping[str, int]
    timings_ms: Mapping[str, float]
    exif: Mapping[str, Any]
    registers: Registers
    trace: Trace
    yuv: YuvPicture | None = None

    def save(self, path: PathLike, quality: int = DEFAULT_QUALITY, *, strip_metadata: bool = False) -> None:
        """Write a JPEG with its mappings, a PNG, a TIFF or one frame of video, by the ending of ``path``.

        ``quality`` is a JPEG's, from 1 to 100. ``strip_metadata`` leaves out the camera's metadata.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> isp.Pipeline(depth=16).run(frame).save("photo.tif")
        """
        if is_video(path):
            save_video(path, [self])
            return
        save_image(
            path,
            self.image,
            mappings=self.mappings,
            exif=self.exif,
            quality=quality,
            strip_metadata=strip_metadata,
        )

    def summary(self) -> dict[str, Any]:
        """The decisions as plain data, with the keys of ``isp render --json``.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> isp.Pipeline(exposure=1).run(frame).summary()["exposure"]
            1.0
        """
        return {
            "width": self.image.shape[1],
            "height": self.image.shape[0],
            "illuminant": self.illuminant.tolist(),
            "temperature": self.temperature,
            "tint": self.tint,
            "gains": self.gains.tolist(),
            "ccm": self.ccm.tolist(),
            "exposure": self.exposure,
            "estimates": {name: rgb.tolist() for name, rgb in self.estimates.items()},
            "weights": dict(self.weights),
            "confidence": self.confidence,
            "saturations": dict(self.saturations),
            "timings_ms": {name: round(time, 3) for name, time in self.timings_ms.items()},
        }

    def __repr__(self) -> str:
        height, width, _ = self.image.shape
        white = f"{self.temperature:.0f} K, tint {self.tint:+.4f}"
        return f"<Capture {width}×{height}, {white}, {self.exposure:+.1f} EV>"

    def _repr_png_(self) -> bytes:
        from isp.images.preview import preview_png

        return preview_png(self.image)


def capture_of(image: Array, trace: Trace, **fields: Any) -> Capture:
    """Gains and exposure come from the registers, which may have rounded or limited them."""
    context, white, held = trace.decision.context, trace.decision.white, applied(trace.blocks)
    assert white is not None
    estimate, ccm = white.estimate, np.asarray(context.ccm)
    if "ccm" in held and (held["ccm"].saturated or "ccm" in applied(trace.blocks, trace.given)):
        ccm = held["ccm"].real
    gain = held["digital_gain"].real.item() if "digital_gain" in held else context.digital_gain
    return Capture(
        image=image,
        illuminant=unit(white.rgb),
        temperature=white.temperature,
        tint=white.tint,
        gains=held["gains"].real if "gains" in held else np.asarray(context.gains),
        ccm=ccm,
        exposure=log2(max(gain or 0, 2.0**-32)),
        estimates=estimate.estimates if estimate else {},
        corrected=estimate.corrected if estimate else {},
        weights=estimate.weights if estimate else {},
        confidence=estimate.confidence if estimate else None,
        trace=trace,
        **fields,
    )
