"""Running the control path on labelled images, exactly as ``render`` does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from isp.base.errors import blaming
from isp.datasets.frames import fingerprint
from isp.datasets.labelled import LabelledImage
from isp.firmware.firmware import Firmware
from isp.fitting.awb.bounds import ideal_illuminant
from isp.fitting.awb.samples import AwbSample
from isp.fitting.matrices import rendered_charts
from isp.fitting.samples import labelled_frame
from isp.frame import RawFrame
from isp.pipeline.pipeline import Pipeline
from isp.tuning.file import Tuning
from stages.arrays import Array, Floats
from stages.control.statistics import CONTROL, Statistics
from stages.control.whites import gains_for

IDEAL = "_ideal"
"""The ending of a method whose classifier is told the right answer."""


@dataclass(frozen=True, eq=False)
class Score:
    image: LabelledImage
    fingerprint: int
    whites: dict[str, Floats]
    """Each method's estimate, in unit camera RGB."""
    confidences: dict[str, float]
    charts: dict[str, Floats]
    """Each colour pipeline's rendering of the chart, as 24×3 L*a*b*."""
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Scorer:
    pipeline: Pipeline
    methods: Sequence[str]
    """The white balance methods to run."""
    color_pipelines: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """By name, one of ``methods`` and the bank that follows it."""
    tunings: Mapping[str, Tuning] = field(default_factory=dict)
    """Tunings for particular methods, in place of the pipeline's."""
    _pipelines: dict[tuple[str, str], Pipeline] = field(default_factory=dict, init=False)

    def __call__(self, image: LabelledImage) -> Score:
        settings = self.pipeline.settings
        pipeline = self._pipeline(settings.awb.method, settings.matrices)
        image, frame = labelled_frame(image, Tuning.of(pipeline.settings.tuning))
        with blaming(image.origin or image.path):
            statistics = pipeline.measure(frame)
        with blaming():
            firmware = pipeline.firmware(frame, quietly=True)
            real = firmware.white.estimator.compare(
                statistics, [name for name in self.methods if not name.endswith(IDEAL)]
            )
            whites = {
                name: real[name].illuminant if name in real else self._ideal(name, image, frame, statistics)
                for name in self.methods
            }
        charts = {}
        if image.patches is not None:
            for name, (method, bank) in self.color_pipelines.items():
                white: Array = whites[method]
                if settings.hardware is not None:
                    white = (
                        np.asarray(real[method].illuminant_code)
                        if method in real
                        else CONTROL.quantize(white)
                    )
                gains = gains_for(white)
                blend = self._firmware(frame, method.removesuffix(IDEAL), bank).matrix.blend(
                    gains, buffered=True
                )
                balanced = image.patches * self._in_register(gains, "white_balance")
                charts[name] = rendered_charts(balanced, self._in_register(blend.matrix, "color_matrix"))
        confidences = {name: estimate.confidence for name, estimate in real.items()}
        return Score(image, fingerprint(frame), whites, confidences, charts, firmware.warnings)

    def _pipeline(self, method: str, bank: str) -> Pipeline:
        if (method, bank) not in self._pipelines:
            settings = self.pipeline.settings
            self._pipelines[method, bank] = self.pipeline.changed(
                tuning=self.tunings.get(method) or settings.tuning,
                awb=replace(settings.awb, method=method),
                matrices=bank,
            )
        return self._pipelines[method, bank]

    def _firmware(self, frame: RawFrame, method: str, bank: str) -> Firmware:
        return self._pipeline(method, bank).firmware(frame, quietly=True)

    def _ideal(self, name: str, image: LabelledImage, frame: RawFrame, statistics: Statistics) -> Floats:
        method = name.removesuffix(IDEAL)
        firmware = self._firmware(frame, method, self.pipeline.settings.matrices)
        assert image.illuminant is not None
        sample = AwbSample(statistics, image.illuminant, firmware.profile, image.scene)
        return ideal_illuminant(method, firmware.white.estimator, sample)

    def _in_register(self, values: Array, stage: str) -> Floats:
        """The real values that a stage would use, after a chip has rounded them to its registers."""
        hardware = self.pipeline.settings.hardware
        if hardware is None:
            return values
        format = hardware.stages[stage]
        implied, register = int(format.stored_minus_one), format.coefficient
        return register.real(register.quantize(CONTROL.real(values) - implied)) + implied
